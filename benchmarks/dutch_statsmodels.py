"""The Dutch labour force model in statsmodels: a second opinion, and the rival in benchmarks.

It follows appendix A of Bollineni-Balabay, van den Brakel and Palm (2016), and shares no code
with kfteach. statsmodels' exact diffuse filter has absolute tolerances, so give it data near
unit scale, such as tens of thousands of persons.
"""

import numpy as np
from scipy.linalg import block_diag, solve_discrete_lyapunov
from statsmodels.tsa.statespace.initialization import Initialization
from statsmodels.tsa.statespace.mlemodel import MLEModel

WAVES = [f"wave{j}" for j in range(1, 6)]
DIFFUSE = 17  # level, slope, 11 seasonal states and 4 biases; then come 13 survey errors


class DutchModel(MLEModel):
    """Model 1, 2, 3 or 4 for estimates ``y`` and design standard errors ``se``, both (n, 5).

    The paper's state has 31 elements. Its irregular is zero in all four models, which leaves 30.
    The parameters are the logarithms of the variances in ``param_names``. A later wave's noise
    has (1 - rho^2) times its named variance, so that 1 means that the design is right.
    """

    def __init__(self, y, se, rho=0.208, number=3, **options):
        super().__init__(np.asarray(y, float), k_states=30, **options)
        self.rho, self.number = rho, number
        self._init_keys += ["se", "rho", "number"]
        self.se = np.nan_to_num(np.broadcast_to(np.asarray(se, float), self.endog.shape))

        turns = [
            [[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]]
            for angle in np.pi * np.arange(1, 6) / 6
        ]
        # This month's five errors, then those of waves 1-4 two months ago and one month ago.
        errors = np.zeros((13, 13))
        errors[1:5, 5:9] = rho * np.eye(4)
        errors[5:9, 9:13] = errors[9:13, 0:4] = np.eye(4)
        self["transition"] = block_diag([[1, 1], [0, 1]], *turns, -1, np.eye(4), errors)
        self["selection"] = np.eye(30)

        self.signal = np.r_[[1, 0] * 6, 1, np.zeros(17)]
        design = np.zeros((5, 30, self.nobs)) + self.signal[:, None]
        design[range(1, 5), range(13, 17)] = 1
        design[range(5), range(17, 22)] = self.se.T
        self["design"] = design

        # What one unit of each variance adds to the diagonal of Q, and to the errors' first
        # covariance. Solving for that here spares every evaluation a Lyapunov equation.
        states = {"slope": [1], "seasonal": range(2, 13), "bias": range(13, 17)}
        states |= {name: [DIFFUSE + j] for j, name in enumerate(WAVES)}
        self._shocks = np.zeros((len(self.param_names), 30))
        for row, name in zip(self._shocks, self.param_names, strict=True):
            row[states[name]] = 1 - rho**2 if name in WAVES[1:] else 1
        self._spreads = np.array(
            [solve_discrete_lyapunov(errors, np.diag(row[DIFFUSE:])) for row in self._shocks]
        )
        self.update(self.start_params)

    @property
    def param_names(self):
        drifting = {1: ["seasonal", "bias"], 2: ["bias"], 3: ["seasonal"], 4: []}
        return ["slope", *drifting[self.number], *WAVES]

    @property
    def start_params(self):
        """Design variances taken at their word, and drifts that are small beside them."""
        drift = 1e-3 * np.mean(self.se[self.se > 0] ** 2)
        return np.log([1.0 if name in WAVES else drift for name in self.param_names])

    def update(self, params, **options):
        variances = np.exp(super().update(params, **options))
        self["state_cov"] = np.diag(variances @ self._shocks)
        start = Initialization(30)
        start.set((0, DIFFUSE), "diffuse")
        start.set((DIFFUSE, 30), "known", stationary_cov=np.tensordot(variances, self._spreads, 1))
        self.ssm.initialization = start
