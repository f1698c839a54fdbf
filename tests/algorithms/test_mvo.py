"""MVO against a plain transcription of the authors' program, and against a published mean."""

import numpy as np
import pytest

import parallel_gwo as pgwo
from tests.recorder import Recorder, bumpy
from tests.transcription import assert_same_points, mean_result, row_draws

pytestmark = pytest.mark.xdist_group("mvo")


def roulette(weights, r):
    passed = np.flatnonzero(np.cumsum(weights) > r * weights.sum())
    return passed[0] if passed.size else 0


def plain_mvo(
    f,
    lower,
    upper,
    stream,
    population,
    iterations,
    wormhole_start=0.2,
    wormhole_end=1.0,
    exploitation=6.0,
):
    x, dim, seen = stream.scatter(population, lower, upper), len(lower), []
    for t in range(1, iterations + 1):
        wep = wormhole_start + t * (wormhole_end - wormhole_start) / iterations
        tdr = 1 - t ** (1 / exploitation) / iterations ** (1 / exploitation)
        x = np.clip(x, lower, upper)
        values = np.array([f(point) for point in x])
        seen += zip(values, x.copy(), strict=True)
        _, best = min(seen, key=lambda pair: pair[0])
        ranked, rates = x[np.argsort(values, kind="stable")], np.sort(values)
        x[0] = ranked[0]
        for i in range(1, population):
            # The kernel draws for the roulette only where the draw can matter.
            matters = rates.sum() < 0 < rates[i]
            spins = [stream.uniform() if matters else (j + 0.5) / dim for j in range(dim)]
            for j, (r1, r2, r3, r4) in enumerate(row_draws(stream, dim, pairs=2).T):
                if r1 < rates[i] / np.linalg.norm(rates):
                    x[i, j] = ranked[roulette(-rates, spins[j]), j]
                if r2 < wep:
                    distance = tdr * ((upper[j] - lower[j]) * r4 + lower[j])
                    x[i, j] = best[j] + distance if r3 < 0.5 else best[j] - distance


@pytest.mark.parametrize(
    "fun",
    [lambda x: bumpy(x) + 50, lambda x: bumpy(x) - 1e5, lambda x: np.sin(x @ x) - 0.4],
    ids=["positive", "negative", "mixed"],
)
@pytest.mark.parametrize(
    "options", [{}, {"wormhole_start": 0.1, "wormhole_end": 0.3, "exploitation": 2}]
)
@pytest.mark.parametrize(("population", "dim"), [(2, 1), (7, 11), (12, 30)])
def test_steps_equal_the_transcription(population, dim, options, fun):
    settings = {"population": population, "iterations": 8, **options}
    assert_same_points("mvo", plain_mvo, dim, 4, fun=fun, **settings)


@pytest.mark.parametrize("scale", [1e-250, 1e250])
def test_the_scale_of_the_values_changes_nothing(scale):
    plain, scaled = Recorder(), Recorder(lambda x: scale * bumpy(x))
    for objective in (plain, scaled):
        pgwo.minimize(objective, [(-5, 5)] * 4, algorithm="mvo", iterations=6, seed=1)
    np.testing.assert_array_equal(scaled.points, plain.points)


def test_the_sphere_is_within_a_factor_of_two_of_duan_table_5():
    mean = mean_result(pgwo.problem("sphere", 1000), 2, algorithm="mvo", iterations=1000)
    assert 3.5977e5 / 2 < mean < 3.5977e5 * 2
