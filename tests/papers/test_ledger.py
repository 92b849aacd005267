import pytest

from kfteach.papers.ledger import analogue, compare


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
