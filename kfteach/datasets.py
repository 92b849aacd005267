"""The book's public data sets, read from the package with no network.

The appendix on data gives each one's source and credit.
"""

from importlib.resources import files
from pathlib import Path
from typing import Any

import pandas as pd

__all__ = [
    "australian_polls",
    "brexit_polls",
    "example_file",
    "gss_college",
    "gss_households",
    "nile",
    "us_payrolls",
    "us_payrolls_by_industry",
    "us_unemployed_by_industry",
]


def _read(name: str, **options: Any) -> pd.DataFrame:
    with (files("kfteach") / "data" / f"{name}.csv").open(encoding="utf-8") as file:
        return pd.read_csv(file, **options)


def gss_college() -> pd.DataFrame:
    """General Social Survey respondents with 13 or more years of schooling, 1972-2018.

    One row a survey; the years are unevenly spaced. The columns are ``year`` and the
    unweighted counts ``n_all``, ``college_all``, ``n_black`` and ``college_black``.

    >>> gss_college().iloc[0].to_dict()
    {'year': 1972, 'n_all': 1608, 'college_all': 460, 'n_black': 257, 'college_black': 47}
    """
    return _read("gss_college")


def gss_households() -> pd.DataFrame:
    """General Social Survey respondents whose homes have exactly two residents, 1972-1989.

    One row a survey; there were none in 1979 and 1981. The columns are ``year`` and the
    unweighted counts ``n``, of all who gave their household's size, and ``two_residents``.

    >>> gss_households().iloc[0].to_dict()
    {'year': 1972, 'n': 1613, 'two_residents': 443}
    """
    return _read("gss_households")


def australian_polls() -> pd.DataFrame:
    """Australian federal voting-intention polls, 2004-2007.

    One row a poll: the dates of its fieldwork (``start``, ``end``), the ``pollster``, the
    sample size ``n``, and first preferences in percent for ``labor``, ``liberal``,
    ``national`` and ``green``. Several polls may end on one day.

    >>> len(australian_polls())
    239
    """
    return _read("australian_polls", parse_dates=["start", "end"])


def us_unemployed_by_industry() -> pd.DataFrame:
    """Unemployed persons in the United States, in thousands, January 2000 to February 2010.

    One row a month (a monthly ``PeriodIndex``) and one column an industry.

    >>> us_unemployed_by_industry().shape
    (122, 14)
    """
    long = _read("us_unemployed_by_industry")
    wide = long.pivot(index="month", columns="industry", values="unemployed_thousands")
    wide.index = pd.PeriodIndex(wide.index, freq="M", name="month")
    return wide[long["industry"].unique()].astype(float)


def us_payrolls() -> pd.Series:
    """Nonfarm payroll jobs in the United States, in thousands, January 2000 to April 2024.

    They are seasonally adjusted, and come with no standard errors.

    >>> float(us_payrolls().diff().min()) < -20_000
    True
    """
    return _monthly("us_payrolls")["payrolls"]


def us_payrolls_by_industry() -> pd.DataFrame:
    """Payroll jobs in four industries, in thousands, unadjusted, January 2000 to February 2010.

    They come from a survey of employers, whose errors are not those of the unemployment series.

    >>> us_payrolls_by_industry().shape
    (122, 4)
    """
    return _monthly("us_payrolls_by_industry")


def _monthly(name: str) -> pd.DataFrame:
    table = _read(name, index_col="time").astype(float)
    return table.set_axis(pd.PeriodIndex(table.index, freq="M", name="month"))


def brexit_polls() -> pd.DataFrame:
    """Polls before the United Kingdom's referendum of 23 June 2016.

    One row a poll: the dates of its fieldwork (``start``, ``end``), the ``pollster``, its ``mode``,
    the sample size ``n``, and the proportions ``remain``, ``leave`` and ``undecided``.

    >>> len(brexit_polls())
    127
    """
    return _read("brexit_polls", parse_dates=["start", "end"])


def nile() -> pd.Series:
    """The Nile's annual flow at Aswan, in 100 million cubic metres, indexed by year (1871-1970).

    >>> float(nile()[1871])
    1120.0
    """
    return _read("nile", index_col="year")["volume"].astype(float)


def example_file(name: str) -> Path:
    """The path of the example CSV file "polls", "panel" or "areas", for the data commands.

    >>> example_file("polls").read_text().splitlines()[0]
    'time,estimate,n'
    """
    if name not in ("polls", "panel", "areas"):
        raise ValueError(f"the example files are 'polls', 'panel' and 'areas', not {name!r}")
    return Path(__file__).parent / "data" / "examples" / f"{name}.csv"
