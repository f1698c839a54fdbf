"""The scalable functions as the literature prints them, each of one point."""

import numpy as np
from numpy import cos, exp, pi, sin, sqrt


def ordinals(x):
    return np.arange(1, len(x) + 1)


def sphere(x):
    return sum(x**2)


def schwefel_2_22(x):
    return sum(abs(x)) + np.prod(abs(x))


def schwefel_1_2(x):
    return sum(np.cumsum(x) ** 2)


def schwefel_2_21(x):
    return max(abs(x))


def rosenbrock(x):
    return sum(100 * (x[1:] - x[:-1] ** 2) ** 2 + (x[:-1] - 1) ** 2)


def step(x):
    return sum((x + 0.5) ** 2)


def quartic(x):
    return sum(ordinals(x) * x**4)


def schwefel_2_26(x):
    return -sum(x * sin(sqrt(abs(x))))


def rastrigin(x):
    return sum(x**2 - 10 * cos(2 * pi * x) + 10)


def ackley(x):
    return 20 + np.e - 20 * exp(-0.2 * sqrt(np.mean(x**2))) - exp(np.mean(cos(2 * pi * x)))


def griewank(x):
    return sum(x**2) / 4000 - np.prod(cos(x / sqrt(ordinals(x)))) + 1


def wall(x, edge):
    return sum(100 * (abs(x[abs(x) > edge]) - edge) ** 4)


def penalised_1(x):
    y = 1 + (x + 1) / 4
    middle = sum((y[:-1] - 1) ** 2 * (1 + 10 * sin(pi * y[1:]) ** 2))
    return pi / len(x) * (10 * sin(pi * y[0]) ** 2 + middle + (y[-1] - 1) ** 2) + wall(x, 10)


def penalised_2(x):
    middle = sum((x[:-1] - 1) ** 2 * (1 + sin(3 * pi * x[1:]) ** 2))
    last = (x[-1] - 1) ** 2 * (1 + sin(2 * pi * x[-1]) ** 2)
    return 0.1 * (sin(3 * pi * x[0]) ** 2 + middle + last) + wall(x, 5)


def weierstrass(x):
    k = np.arange(21)[:, None]
    return np.sum(0.5**k * (cos(2 * pi * 3**k * (x + 0.5)) - cos(pi * 3**k)))


def alpine(x):
    return sum(abs(x * sin(x) + 0.1 * x))


def griewank_of_rosenbrock(x):
    inner = 100 * (x**2 - np.roll(x, -1)) ** 2 + (x - 1) ** 2
    return sum(inner**2 / 4000 - cos(inner) + 1)


def hyperellipsoid(x):
    return sum(np.cumsum(x**2))


def sum_squares(x):
    return sum(ordinals(x) * x**2)


def sum_powers(x):
    return sum(abs(x) ** (ordinals(x) + 1))
