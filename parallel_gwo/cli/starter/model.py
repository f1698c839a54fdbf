"""Your own problem: the sweep file names it as model.py:problem."""

import numpy as np

import parallel_gwo as pgwo

TIMES = np.linspace(0.0, 5.0, 40)


def signal(size: float, decay: float, frequency: float) -> np.ndarray:
    return np.asarray(size * np.exp(-decay * TIMES) * np.cos(frequency * TIMES))


MEASURED = signal(2.0, 0.4, 3.0)


def misfit(x: np.ndarray) -> float:
    """How badly a damped wave with the parameters x fits the measurements."""
    residuals = signal(*x) - MEASURED
    return float(residuals @ residuals)


problem = pgwo.Problem(misfit, bounds=[(0, 5), (0, 2), (0, 10)], optimum=0.0)
