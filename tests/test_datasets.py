import pandas as pd

from kfteach import datasets


def test_the_survey_counts_are_consistent():
    gss = datasets.gss_college()
    assert gss.year.is_monotonic_increasing
    assert (gss.year.min(), gss.year.max()) == (1972, 2018)
    assert (gss.college_black <= gss.n_black).all()
    assert (gss.college_all <= gss.n_all).all()


def test_the_household_counts_come_from_the_same_surveys():
    homes, gss = datasets.gss_households(), datasets.gss_college().query("year < 1990")
    assert homes.year.tolist() == gss.year.tolist()
    assert (homes.n - gss.n_all).between(0, 10).all()  # a few more withheld their schooling
    assert (homes.two_residents / homes.n).between(0.27, 0.35).all()


def test_the_polls_have_dates_and_whole_sample_sizes():
    polls = datasets.australian_polls()
    assert (polls.end.dt.year.min(), polls.end.dt.year.max()) == (2004, 2007)
    assert polls.end.duplicated().sum() == 68
    assert pd.api.types.is_integer_dtype(polls.n)


def test_unemployment_is_wide_monthly_and_complete():
    table = datasets.us_unemployed_by_industry()
    assert table.index.equals(pd.period_range("2000-01", "2010-02", freq="M"))
    assert table.notna().all(axis=None)
    assert table.loc["2000-02", "Government"] == 409


def test_the_nile_is_the_series_in_statsmodels():
    from statsmodels.datasets import nile

    theirs = nile.load_pandas().data
    assert datasets.nile().to_dict() == dict(zip(theirs.year, theirs.volume, strict=True))


def test_the_example_files_are_what_their_script_makes():
    from examples import examples

    for name, text in examples().items():
        assert datasets.example_file(name).read_text() == text
