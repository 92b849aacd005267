"""The package's only compiled code: plain loops over C-ordered float arrays.

A matrix that may vary over time has time as its first axis, of length 1 if it does not vary.
"""

from numba import njit

# NumPy's error model drops the test for division by zero, which would block vectorisation.
compiled = njit(cache=True, error_model="numpy", nogil=True)
inlined = njit(cache=True, error_model="numpy", inline="always")
