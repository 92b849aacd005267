"""The numbers in section 5 of the MSE paper. A dash stands where it prints none."""

from itertools import product

QUANTITIES = ("signal", "trend", "seasonal")
LENGTHS = {"table-5.2": 48, "table-5.3": 80, "table-5.4": 114, "table-5.5": 200}
SPREAD_LENGTHS = {"table-5.6": 48, "table-5.7": 80}

# The power of ten in the captions of Tables 5.6 and 5.7 is lost in our copy. An MSE less its
# variance is a squared bias, and only this power agrees with Table 5.2 and the paper's SEs.
SPREAD_UNIT = 1e15


def _table(text: str, *columns: tuple) -> dict[tuple, str]:
    """Key each number by its row's name, then by its place in the product of ``columns``."""
    return {
        (name, *column): number
        for name, *numbers in map(str.split, text.strip().splitlines())
        for column, number in zip(product(*columns), numbers, strict=True)
        if number != "-"
    }


_MODELS, _SPREADS = (1, 2, 3, 4), ("variance", "mse")

PRINTED: dict[str, dict] = {
    "table-5.2": _table(
        """
        kf    -7.1  -7.6    -6.5  -6.6    -6.7  -7.0
        pt1    4.4   1.4     8.7   6.4     4.9   2.4
        pt2   26.2  -4.4    22.4  -3.1    25.6  -4.6
        rr1   -9.8 -10.8   -13.9 -13.8    -9.5 -10.1
        rr2  -35.3  -5.6   -29.9  -3.2   -29.7  -5.1
        """,
        QUANTITIES,
        (3, 4),
    ),
    "table-5.3": _table(
        """
        kf   -3.0 -3.2 -2.1 -2.2    -3.5  -3.8 -2.5 -2.5     8.8  2.5  2.9  2.4
        aa      -    -    - 14.9       -     -    - 15.0       -    -    - 14.9
        pt1   8.6  6.7  4.9  6.2    10.6   8.9  7.1  8.4    20.8 10.7 10.3 11.1
        pt2   4.8  3.7  1.4  2.1     4.8   4.9  2.1  2.3    17.3  8.2  6.9  7.1
        rr1  -7.2 -9.0 -7.3 -7.2    -9.6 -11.2 -9.6 -9.5    -3.8 -9.0 -6.7 -6.6
        rr2   6.7 -3.5 -3.9 -4.2     5.3  -4.1 -4.6 -5.4    18.6 -4.7 -4.1 -4.3
        """,
        QUANTITIES,
        _MODELS,
    ),
    "table-5.4": _table(
        """
        kf   -2.1 -2.6 -2.4 -2.2    -2.3 -2.7 -2.4 -2.3     2.5 -3.2 -3.1 -2.6
        aa      -    -    -  5.2       -    -    -  4.1       -    -    - 12.5
        pt1   8.1  5.7  3.3  5.5    10.0  7.9  5.2  7.6     4.9  1.4  1.4  0.3
        pt2   2.2  3.2  1.9  1.5     3.3  4.3  3.1  2.8     1.2 -2.0  1.0  0.6
        rr1  -8.3 -7.8 -6.4 -6.5   -10.7 -9.9 -8.7 -8.9    -3.1 -7.2 -5.5 -5.6
        rr2  -1.1 -6.0 -3.9 -3.5    -3.0 -7.6 -5.5 -5.0     7.3 -5.9 -3.2 -3.0
        """,
        QUANTITIES,
        _MODELS,
    ),
    "table-5.5": _table(
        """
        kf   -1.3 -1.6 -1.3 -1.3    -1.7 -1.8 -1.6 -1.6     3.8 -1.7 -1.6 -1.6
        aa      -    -    -  5.9       -    -    -  5.6       -    -    -  5.6
        pt1   6.3  6.2  6.3  5.5     7.5  7.7  7.8  7.1    10.8  2.6  3.0  3.0
        pt2   6.8  4.0  3.0  2.3     7.6  4.9  4.2  3.6    12.5  2.1  1.3  0.6
        rr1  -8.0 -8.0 -4.9 -5.9   -10.0 -9.9 -6.8 -7.1    -1.1 -5.3 -3.8 -3.9
        rr2  -5.1 -5.6 -4.5 -5.0    -7.0 -7.4 -6.0 -6.4     3.6 -3.1 -3.3 -3.9
        """,
        QUANTITIES,
        _MODELS,
    ),
    "table-5.6": _table(
        """
        pt1  3.39 3.46  3.64 3.66    3.61 3.83  3.67 3.81    0.59 0.61  0.64 0.65
        pt2  5.03 7.26  3.03 3.10    4.02 5.27  2.56 2.61    1.00 1.50  0.52 0.54
        rr1  2.51 2.83  2.68 3.06    2.03 2.51  2.13 2.62    0.44 0.51  0.48 0.55
        rr2  1.59 5.93  2.74 2.85    1.52 3.97  2.50 2.56    0.55 1.28  0.50 0.52
        """,
        QUANTITIES,
        (3, 4),
        _SPREADS,
    ),
    "table-5.7": _table(
        """
        pt1  2.24 2.29  2.43 2.52    1.82 1.91  1.97 2.09    0.27 0.30  0.27 0.31
        pt2  2.20 2.23  2.14 2.18    1.71 1.74  1.66 1.69    0.27 0.28  0.27 0.29
        rr1  1.86 1.95  1.74 1.82    1.42 1.56  1.33 1.46    0.22 0.23  0.22 0.23
        rr2  1.98 2.01  1.94 1.97    1.57 1.60  1.49 1.54    0.23 0.23  0.23 0.23
        """,
        QUANTITIES,
        (3, 4),
        _SPREADS,
    ),
    "table-5.8": _table(
        """
        kf    -24.1     -   -24.1     -   -24.5     -   -24.5     -
        true  -20.0  5.56   -20.1   5.5   -20.6   5.4   -20.7   5.3
        aa    -18.8   6.9   -19.0   6.7   -19.1   7.1   -19.5   6.6
        pt1   -20.1   5.2   -20.1   5.2   -21.1   4.6   -21.2   4.4
        pt2   -22.9   1.6   -21.2   3.8   -22.2   3.1   -22.5   2.6
        rr1   -26.5  -3.2   -26.6  -3.4   -26.5  -2.7   -26.5  -2.7
        rr2   -24.0  -0.1   -25.4  -1.8   -25.6  -1.4   -25.7  -1.6
        """,
        _MODELS,
        ("against direct", "against naive"),
    ),
    "figure-c.3": _table("slope -0.88 2.56 \n seasonal -0.72 1.61", ("skewness", "kurtosis")),
    "figure-c.4": _table("slope -0.81 1.76", ("skewness", "kurtosis")),
}
