"""The numbers in the pocket paper's table and text, as printed."""

# The paper's fractions, such as 1/5, are written as decimals.
PRINTED: dict[str, dict[str, dict]] = {
    "table-1": {
        "y": {1972: ".270", 1973: ".300", 1974: ".300", 1975: ".300", 1976: ".320", 1977: ".310"},
        "n": {1973: "1503", 1974: "1482", 1975: "1490", 1976: "1497", 1977: "1530"},
        "variance": {
            1973: ".00014", 1974: ".00014", 1975: ".00014", 1976: ".00015", 1977: ".00014",
        },
        "q": {1973: ".716", 1974: ".706", 1975: ".710", 1976: ".688", 1977: ".715"},
        "gain": {
            1972: "1.00", 1973: ".632", 1974: ".572", 1975: ".562", 1976: ".555", 1977: ".560",
        },
        "filtered": {
            1972: ".270", 1973: ".289", 1974: ".295", 1975: ".298", 1976: ".310", 1977: ".310",
        },
    },
    "figure-1": {
        "mse": {"filter": ".00011", "survey": ".00020"},
        "q": {"true": "0.08"},
        "saving": {"standard error": "25%", "sample size": "45%"},
    },
    "figure-2": {
        "reduction": {1 / 20: "76%", 1 / 4: "60%", 1: "40%", 2: "23%"},
        "break-even factor": {1: "5"},
        "break-even": {"any curve": "0.25"},
        "q = 1/4": {"ratio": "0.60", "reduction": "40%", "standard error": "23%"},
        "q = 1/20": {"ratio": ".25", "sample size": "4"},
    },
    "figure-3": {"mse": {"filter": ".0017", "survey": ".0050"}},
    "figure-4": {"mse": {"filter": ".00005", "survey": ".00017"}},
    "text": {
        "se": {100: "5%", 125: "4.5%", 250: "3%", 1000: "2%", 1500: "1%"},
        "q": {125: ".05", 250: ".1"},
        "variance": {1973: "0.0001397"},
        "polls": {"1972-1989": "16"},
    },
}  # fmt: skip

EVOLUTION_SD = 0.01
FIRST_SAMPLE = 1500  # Table 1 leaves it out; the text gives this round figure
YEARS = range(1972, 1990)
