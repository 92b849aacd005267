"""The numbers in the panels paper's tables and text, as printed. A dash is an empty cell."""

from itertools import product

from kfteach.papers._panels_setting import ANALYSES, LENGTHS

# A ? stands for a sign, or a whole entry, that our copy does not show clearly.
_TABLE_1 = """
    panel_bias            0.35   0.65   0.36   0.38   0.63   0.67   0.69   0.60
    aggregate_bias       -0.09   0.25  -0.16  -0.14  -0.05   0.06  -0.05   0.09
    panel_mse            26.00  26.20  32.70  32.90  25.80  25.40  32.40  32.60
    aggregate_mse         8.25   8.40   9.67   9.76   8.42   7.74   9.58   8.62
    aggregate_mse_naive  10.75      -  10.75      -  11.32      -  11.32      -
    survey_bias              -  ?0.24      -  -0.66      -  -0.72      -  -1.20
    survey_rmse              -   0.56      -   3.20      -   1.44      -   6.20
    rho_bias                 -  ?0.01      -  -0.05      -   0.00      -  -0.27
    rho_rmse                 -   0.03      -   0.10      -   0.07      -   0.26
    signal_model          3.90   4.22   4.13   4.56   3.55   3.97   3.76   3.35
    signal_realised       4.10   4.45   4.35   4.85   3.65   4.20   3.84   5.53
    patterson             6.50   6.50      -      -   6.60   6.60      -      -
    seasonal_model       0.003   0.25  0.003   0.32  0.001   0.25  0.001   0.26
    seasonal_realised    0.003   0.21  0.003   0.32  0.001   0.47  0.001   0.88
    seasonal_naive           ?      -  0.003      -  0.001      -  0.001      -
    x11_mse                  -      -      -   0.79      -      -      -   0.93
"""
_TABLE_2 = """
    panel_bias            0.38   0.38   0.43   0.39   0.58   0.58   0.63   0.59
    aggregate_bias       -0.29  -0.28  -0.34  -0.37  -0.08  -0.03  -0.06   0.00
    panel_mse            20.85  20.45  25.30  24.70  20.80  19.34  25.40  22.97
    aggregate_mse        12.16  11.70  13.80  13.10  11.90  10.24  13.82  10.66
    aggregate_mse_naive  14.20      -  14.20      -  14.20      -  14.20      -
    survey_bias              -  ?0.12      -  ?0.72      -  ?0.06      -  ?0.32
    survey_rmse              -   0.36      -   2.80      -   0.76      -   4.88
    rho_bias                 -  ?0.01      -  ?0.24      -  ?0.01      -  ?0.26
    rho_rmse                 -   0.03      -   0.36      -   0.08      -   0.45
    signal_model          2.90   2.87   3.31   2.40   2.81   2.84   3.20   1.95
    signal_realised       2.90   2.94   3.27   3.42   3.12   3.09   3.56   3.68
    patterson             3.16   3.16      -      -   3.30   3.30      -      -
    seasonal_model        0.52   0.51   0.69   0.68   0.54   0.45   0.72   0.55
    seasonal_realised     0.53   0.63   0.61   0.75   0.51   0.65   0.67   0.87
    seasonal_naive        0.70      -   0.70      -   0.71      -   0.71      -
    x11_mse                  -      -      -   0.96      -      -      -   1.00
"""
# The last ten rows come from the text that goes with the table.
_TABLE_3 = """
    panel1_bias           0.07   0.16   0.05   0.02   0.16   0.02
    panel2_bias           0.36   0.08   0.34   0.27  -0.02   0.23
    panel3_bias           0.27   0.10   0.26   0.17   0.07   0.18
    panel4_bias          -0.31   0.11  -0.21  -0.20   0.04  -0.19
    aggregate_bias        0.10   0.10   0.11   0.07   0.06   0.06
    panel_mse             1.63   1.56   1.71   1.16   1.14   1.18
    aggregate_mse         0.51   0.50   0.48   0.21   0.21   0.24
    aggregate_mse_naive   1.21   1.36   1.35   0.51   0.52   0.50
    last_value_mse        1.47   1.47   1.47   0.41   0.41   0.41
    survey                0.42   0.38   0.69   0.38   0.36   0.37
    rho                   0.39   0.42   0.07   0.36   0.38   0.46
    signal_model          0.15   0.14   0.20   0.10   0.11   0.10
    patterson             0.39   0.39      -   0.31   0.31      -
    bias1                    -  -.027      -      -   -.10      -
    bias2                    -    .26      -      -    .20      -
    bias3                    -    .13      -      -    .09      -
    bias4                    -   -.37      -      -   -.19      -
    bias1_se                 -    .17      -      -    .16      -
    bias2_se                 -    .17      -      -    .16      -
    bias3_se                 -    .17      -      -    .16      -
    bias4_se                 -    .17      -      -    .16      -
    contrast_se              -    .29      -      -      -      -
    seasonal_share           -    50%      -      -    30%      -
"""

LABELS = {
    "panel_bias": "prediction bias, panels",
    **{f"panel{j}_bias": f"prediction bias, wave {j}" for j in range(1, 5)},
    "aggregate_bias": "prediction bias, mean",
    "panel_mse": "prediction MSE, panels",
    "aggregate_mse": "prediction MSE, mean",
    "aggregate_mse_naive": "prediction MSE, ρ = 0",
    "last_value_mse": "prediction MSE, last value",
    "survey": "error variance",
    "survey_bias": "error variance, bias",
    "survey_rmse": "error variance, RMSE",
    "rho": "ρ",
    "rho_bias": "ρ, bias",
    "rho_rmse": "ρ, RMSE",
    "signal_model": "signal MSE, claimed",
    "signal_realised": "signal MSE, realised",
    "patterson": "signal MSE, Patterson",
    "seasonal_model": "seasonal MSE, claimed",
    "seasonal_realised": "seasonal MSE, realised",
    "seasonal_naive": "seasonal MSE, ρ = 0",
    "x11_mse": "seasonal MSE, X-11",
    **{f"bias{j}": f"bias of wave {j}" for j in range(1, 5)},
    **{f"bias{j}_se": f"se of bias of wave {j}" for j in range(1, 5)},
    "contrast_se": "se of wave 4 less wave 2",
    "seasonal_share": "seasonal share of squared change",
}


def _cells(text: str, columns: list[tuple]) -> dict[str, dict[tuple, str]]:
    lines = [line.split() for line in text.strip().splitlines()]
    return {
        name: {key: cell for key, cell in zip(columns, cells, strict=True) if cell not in "-?"}
        for name, *cells in lines
    }


_SIMULATED = list(product(LENGTHS, ANALYSES, ("known", "estimated")))
_REAL = list(product(("hours", "weeks"), ("primary", "with biases", "secondary")))

PRINTED: dict[str, dict[str, dict[tuple, str]]] = {
    "table-1": _cells(_TABLE_1, _SIMULATED),
    "table-2": _cells(_TABLE_2, _SIMULATED),
    "table-3": _cells(_TABLE_3, _REAL),
    "text": {
        "overlap": {(1,): "50%", (4,): "50%"},
        "error_share": {("table-1",): "20%", ("table-2",): "6%"},
        "increase": {("Patterson",): "2", ("model",): "0.3"},  # "doubled", and "about 30%"
        "significance": {("bias",): ".03", ("contrast",): ".03"},
    },
}
