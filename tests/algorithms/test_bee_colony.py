"""ABC against a plain transcription in which bees fly strictly one after another."""

import itertools

import numpy as np
import pytest

import parallel_gwo as pgwo
from tests.recorder import bumpy
from tests.transcription import assert_same_points

pytestmark = pytest.mark.xdist_group("bee_colony")


def plain_abc(f, lower, upper, stream, population, iterations, limit_per_dim=1.0):
    count, dim = population // 2, len(lower)
    foods = stream.scatter(count, lower, upper)
    values, failures = [f(food) for food in foods], [0] * count

    def visit(i):
        j = stream.below(dim)
        k = [other for other in range(count) if other != i][stream.below(count - 1)]
        trial = foods[i].copy()
        trial[j] += (foods[i, j] - foods[k, j]) * (stream.uniform() - 0.5) * 2
        trial = np.clip(trial, lower, upper)
        if (value := f(trial)) < values[i]:
            foods[i], values[i], failures[i] = trial, value, 0
        else:
            failures[i] += 1

    for _ in range(iterations - 1):
        for i in range(count):
            visit(i)
        quality = np.array([1 / (1 + value) if value >= 0 else 1 + abs(value) for value in values])
        chances = 0.9 * quality / quality.max() + 0.1
        stops = (i for i in itertools.cycle(range(count)) if stream.uniform() < chances[i])
        for i in list(itertools.islice(stops, count)):
            visit(i)
        i = max(reversed(range(count)), key=failures.__getitem__)
        if failures[i] > round(limit_per_dim * dim):
            foods[i] = stream.scatter(1, lower, upper)[0]
            values[i], failures[i] = f(foods[i]), 0


@pytest.mark.parametrize("fun", [bumpy, lambda x: bumpy(x) - 40], ids=["plain", "lowered"])
@pytest.mark.parametrize("options", [{}, {"limit_per_dim": 0.1}])
@pytest.mark.parametrize(("population", "dim"), [(4, 1), (15, 3), (24, 30)])
def test_steps_equal_the_transcription(population, dim, options, fun):
    settings = {"population": population, "iterations": 20, **options}
    assert_same_points("abc", plain_abc, dim, 5, fun=fun, **settings)


def test_trials_reach_the_objective_in_batches():
    sizes = []

    def sphere(points):
        sizes.append(len(points))
        return (points**2).sum(axis=1)

    settings = {"population": 50, "iterations": 20, "seed": 1}
    pgwo.minimize(sphere, [(-1, 1)] * 30, vectorized=True, algorithm="abc", **settings)
    assert np.mean(sizes) > 5


def test_progress_does_not_stall_at_the_precision_of_the_quality():
    settings = {"population": 20, "iterations": 1000, "limit_per_dim": 1000, "seed": 1}
    assert pgwo.minimize("sphere", dim=5, algorithm="abc", **settings).fun < 1e-30
