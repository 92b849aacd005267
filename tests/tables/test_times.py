import pandas as pd
import pytest

from kfteach.tables import format_times, regular_times


@pytest.fixture
def times(read):
    def times(*cells, **options):
        text = "time;estimate;se\n" + "".join(f"{cell};0.5;0.1\n" for cell in cells)
        return read(text, **options)["time"]

    return times


SPELLINGS = {
    "2012": ["2012", "2012.0", "2,012"],
    "2012.25": ["2012.25", "2012,25"],
    "2012Q1": ["2012Q1", "2012-q1", "Q1 2012", "Q1/12", "1Q2012", "2012 T1", "1st quarter 2012"],
    "2012-03": [
        *["2012-03", "2012/3", "03/2012", "2012M03", "201203", "Mar-12", "March 2012"],
        *["2012 MAR", "März 2012", "março de 2012", "mar/12"],
    ],
    "2012-W05": ["2012-W05", "2012w5"],
    "2012-01-31": [
        *["2012-01-31", "2012/1/31", "20120131", "31/01/2012", "1/31/12", "31.01.2012"],
        *["31 Jan 2012", "31-Jan-12", "31jan2012", "January 31st, 2012", "31. Januar 2012"],
        *["Tuesday, 31 January 2012", "2012-01-31 00:00:00", "2012-01-31T00:00:00+01:00"],
        "1/31/2012 12:00:00 AM",
    ],
    "2012-01-31T18:30:00": ["2012-01-31T18:30:00", "31/01/2012 6:30 pm"],
}


@pytest.mark.parametrize(
    ("canonical", "cell"), [(key, cell) for key, cells in SPELLINGS.items() for cell in cells]
)
def test_spellings(times, canonical, cell):
    assert format_times(times(cell)).tolist() == [canonical]


def test_types(times):
    assert times("2012").dtype.kind == "i"
    assert times("2012Q1").iloc[0] == pd.Period("2012Q1")
    assert times("2012-01-31").iloc[0] == pd.Timestamp("2012-01-31")


@pytest.mark.parametrize(
    ("heading", "cell", "expected"),
    [
        ("Quarter", "3", "2012Q3"),
        ("quarter", "Q3", "2012Q3"),
        ("quarter", "2012Q3", "2012Q3"),
        ("month", "03", "2012-03"),
        ("month", "March", "2012-03"),
        ("date", "2012-03-15", "2012-03-15"),
    ],
)
def test_a_year_and_its_part_in_two_columns(read, heading, cell, expected):
    table = read(f"{heading},Year,estimate,se\n{cell},2012,5,1")
    assert list(table) == ["time", "estimate", "se"]
    assert format_times(table["time"]).tolist() == [expected]


def test_one_date_settles_the_order_of_all(times):
    assert format_times(times("01/02/2024", "13/02/2024")).iloc[0] == "2024-02-01"
    assert format_times(times("01/02/2024", "02/13/2024")).iloc[0] == "2024-01-02"


def test_clock_times_in_several_zones_keep_their_order(times):
    early, late = times("2024-01-01T10:00+09:00", "2024-01-01T03:00Z")
    assert late - early == pd.Timedelta(hours=2)


@pytest.mark.parametrize(
    ("cells", "named", "options", "first"),
    [
        (["01/02/2024"], "--day-first", {"day_first": True}, "2024-02-01"),
        (["01/02/2024"], "--month-first", {"day_first": False}, "2024-01-02"),
        (["24-01-31"], "%y-%m-%d", {"time_format": "%y-%m-%d"}, "2024-01-31"),
        (["45322"], "--time-format serial", {"time_format": "serial"}, "2024-01-31"),
        (["45322"], "--time-format number", {"time_format": "number"}, "45322"),
        (["2012.1", "2012.09"], "--time-format month", {"time_format": "month"}, "2012-10"),
        (["2010-11", "2011-12"], "span of two years", {"time_format": "month"}, "2010-11"),
        (["Jan-19", "Jan-26", "Feb-02"], "no year", {"time_format": "month"}, "2019-01"),
        (["12-Jan"], "%y-%b", {"time_format": "%y-%b"}, "2012-01"),
        (
            ["2012.1", "2012.2", "2012.3", "2012.4", "2013.1"],
            "--time-format quarter",
            {"time_format": "quarter"},
            "2012Q1",
        ),
    ],
)
def test_an_ambiguous_time_names_the_option_that_settles_it(times, cells, named, options, first):
    with pytest.raises(ValueError, match=f"Row 2.*{named}"):
        times(*cells)
    assert format_times(times(*cells, **options)).iloc[0] == first


@pytest.mark.parametrize(
    "cells",
    [
        ["2024-01-01", "2024-02-30", "2024-03-01"],
        ["2024-01-01", "0224-02-01", "2024-03-01"],
        ["2024-01-01", "2024", "2024-03-01"],
        ["2024Q1", "2024Q5", "2024Q3"],
        ["2024Q1", "2024-04", "2024Q3"],
        ["202401", "202413", "202405"],
        ["13/01/2024", "01/14/2024", "15/01/2024"],
        ["2020", "NA", "2022"],
    ],
)
def test_a_bad_time_gets_its_row_and_text(times, cells):
    with pytest.raises(ValueError, match=f"Row 3, column 'time': '{cells[1]}'"):
        times(*cells)


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        ("3 1 1 7", "3 1 1 7"),
        ("2012Q1 2013Q1 2014Q1", "2012Q1 2013Q1 2014Q1"),
        ("2012-01-01 2012-02-01 2012-06-01", "2012-01 2012-02 2012-06"),
        ("2012-01-31 2012-02-29 2012-04-30", "2012-01 2012-02 2012-04"),
        ("2012-02-15 2012-05-15 2012-11-15", "2012Q1 2012Q2 2012Q4"),
        ("Mar-12 Jun-12 Sep-12", "2012Q1 2012Q2 2012Q3"),
        ("2012-07-01 2013-07-01 2016-07-01", "2012 2013 2016"),
        ("2020-12-23 2020-12-30 2021-01-13", "2020-W52 2020-W53 2021-W02"),
        ("2012-01-01 2012-01-02 2012-01-03", "2012-01-01 2012-01-02 2012-01-03"),
        ("2012 2012.25 2012.5 2012.75", "2012Q1 2012Q2 2012Q3 2012Q4"),
        ("2012 2012.083 2012.1667", "2012-01 2012-02 2012-03"),
    ],
)
def test_regular_times(times, cells, expected):
    given = times(*cells.split())
    regular = regular_times(given)
    assert format_times(regular).tolist() == expected.split()
    assert regular.index.equals(given.index)
    assert regular.dtype.kind == "i" or isinstance(regular.dtype, pd.PeriodDtype)


@pytest.mark.parametrize(
    "cells",
    [
        "2012-01-01 2012-02-17 2012-03-01 2012-04-01",
        "2012-01-02 2012-01-10 2012-01-16 2012-01-23",
        "1 2.5 3",
    ],
)
def test_a_time_off_the_grid_gets_its_row(times, cells):
    with pytest.raises(ValueError, match=f"Row 3: the time {cells.split()[1]} "):
        regular_times(times(*cells.split()))
