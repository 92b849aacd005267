import pytest

from kfteach.papers.ledger import Inference, analogue, compare, contradicted, finding, split_note


@pytest.mark.parametrize(
    ("printed", "computed", "options", "status"),
    [
        (".63", 0.634, {}, "match"),
        (".630", 0.634, {}, "differs"),
        (".08", 0.075, {}, "match"),
        ("−7.1", -7.14, {}, "match"),
        ("1,500", 1500.4, {}, "match"),
        ("76%", 80, {}, "differs"),
        ("2.0e-9", 2.1e-9, {}, "differs"),
        ("4.4", float("nan"), {"mc_se": 9}, "differs"),
        ("4.4", 3.0, {"mc_se": 0.4}, "differs"),
        ("4.4", 3.0, {"mc_se": 0.4, "paper_mc_se": 0.3}, "noise"),
        ("4.4", 2.8, {"mc_se": 0.4, "paper_mc_se": 0.3}, "differs"),
        (".34", 0.113, {"mistaken": 0.336}, "erratum"),
        (".34", 0.113, {"mistaken": 0.33}, "differs"),
        (".34", 0.113, {"mistaken": 0.33, "mistaken_mc_se": 0.003}, "erratum"),
        (".34", 0.34, {"mistaken": 0.34}, "match"),
    ],
)
def test_the_numbers_decide_the_status(printed, computed, options, status):
    assert compare("cell", printed, computed, **options).status == status


def test_the_reason_is_given_only_for_a_disagreement():
    assert compare("cell", "1", 1, note="Exact.", why="Odd.").note == "Exact."
    assert compare("cell", "1", 2, note="Exact.", why="Odd.").note == "Exact. Odd."


def test_rows_that_cannot_be_judged_are_refused():
    with pytest.raises(ValueError, match="string of digits"):
        compare("cell", 0.63, 0.63)
    with pytest.raises(ValueError, match="stand-in"):
        analogue(note="")


@pytest.mark.parametrize(
    ("literal", "inferred", "status", "computed", "remarks"),
    [
        (5.0, 4.4, "explained", 4.4, {"literal": "5.00"}),  # exact, and still no match
        (4.5, 4.4, "noise", 4.5, {}),
        (4.4, 6.0, "differs", 6.0, {"literal": "4.40"}),  # no number gets two chances
        (5.0, 4.7, "explained", 4.7, {"literal": "5.00", "gap": "over 2 SE"}),
    ],
)
def test_an_inference_decides_and_keeps_the_literal_reading(
    literal, inferred, status, computed, remarks
):
    row = compare("cell", "4.4", literal, mc_se=0.1, inferred=Inference(inferred, "A guess."))
    assert (row.status, row.computed) == (status, computed)
    assert split_note(row.note) == ("A guess." * bool(remarks), remarks)


def test_a_band_is_wide_if_it_would_pass_an_error_that_matters():
    def remarks(error, **options):
        return split_note(compare("cell", "4.0", 4.2, mc_se=error, **options).note)[1]

    assert remarks(0.3) == remarks(0.4, matters=2) == {}
    assert remarks(0.4) == {"band": "wide"}


def test_a_number_within_its_rounding_of_what_is_allowed_is_not_contradicted():
    assert contradicted("ratio", ".99", (1, 2), note="Why.").status == "contradicted"
    with pytest.raises(ValueError, match="nothing is contradicted"):
        contradicted("ratio", ".99", (0.994, 2), note="Why.")


def test_a_finding_says_whether_the_two_point_the_same_way():
    for ours, answer in ([0.5, 0.9], "yes"), ([0.9, 1.3], "no"):
        row = finding("ratio", [".96", 0.85], ours, against=1, note="Stand-in.")
        assert row.printed == "0.85 to .96" and split_note(row.note)[1]["same way"] == answer
