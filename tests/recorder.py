"""An objective that remembers its calls."""

import numpy as np


def bumpy(x):
    return float(np.sum((x - 0.3) ** 2) + np.sum(np.sin(3 * x)))


class Recorder:
    def __init__(self, fun=bumpy):
        self.fun, self.points, self.values = fun, [], []

    def __call__(self, x):
        self.points.append(x.copy())
        self.values.append(self.fun(x))
        return self.values[-1]
