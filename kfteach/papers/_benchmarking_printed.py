"""The numbers that the benchmarking paper prints. A pair is a mean and a standard deviation."""

_DIVISIONS = [
    "New England", "Middle Atlantic", "East North Central", "West North Central", "South Atlantic",
    "East South Central", "West South Central", "Mountain", "Pacific",
]  # fmt: skip


def _by_division(means: str, sds: str) -> dict[str, tuple[str, str]]:
    return dict(zip(_DIVISIONS, zip(means.split(), sds.split(), strict=True), strict=True))


PRINTED: dict[str, dict[str, dict]] = {
    "simulation": {
        "Var(eta)": {1: "0.01", 2: "0.88", 3: "1.2"},
        "Var(e)": {1: "0.30", 2: "0.08", 3: "1.21"},
        "moving average": {0: "1", 1: "0.55", 2: "0.30", 3: "0.10"},
    },
    "text": {
        "states": {"one State": "30", "its errors": "15", "its seasonal": "11", "12 States": "360"},
        "ARMA": {"moving-average order": "17"},
        "three correlations": {1: "0.5", 2: "0.25"},
        "best weight": {1: "0.4", 2: "0.2", 3: "0.4"},
        "autocorrelation": {1: "0.53", 2: "0.25", 3: "0.07"},
        "calm years": {"largest shift": "1%"},
    },
    "table-1": {
        "P, model": {1: ".274", 2: "1.122", 3: ".337"},
        "P, empirical": {1: ".276", 2: "1.119", 3: ".344"},
        "C, model": {1: ".039", 2: ".615", 3: ".063"},
        "C, empirical": {1: ".041", 2: ".614", 3: ".068"},
    },
    "table-2": {
        "signal": _by_division(
            "1.03 1.02 1.00 1.02 1.02 1.00 1.02 1.03 1.02",
            ".002 .002 .001 .002 .001 .001 .001 .002 .001",
        ),
        "trend": _by_division(
            "1.02 1.02 1.00 1.02 1.02 1.00 1.01 1.03 1.02",
            ".002 .002 .001 .002 .001 .001 .001 .002 .001",
        ),
    },
    "table-3": {
        "other years": _by_division(
            "1.01 1.00 1.00 1.01 1.00 1.01 1.00 1.00 1.00",
            ".016 .014 .013 .014 .016 .016 .014 .011 .017",
        ),
        "2001": _by_division(
            "1.03 1.03 1.03 1.03 1.04 1.03 1.04 1.02 1.04",
            ".017 .019 .013 .011 .016 .014 .022 .011 .020",
        ),
    },
    "table-4": {
        "all years": _by_division(
            "0.85 0.94 0.96 0.89 0.96 0.86 0.92 0.88 0.96",
            ".013 .005 .004 .008 .004 .007 .006 .009 .004",
        ),
    },
}
