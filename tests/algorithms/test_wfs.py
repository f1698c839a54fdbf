"""WFS and its Halton points against a plain transcription."""

import itertools
import math
from functools import cache

import numpy as np
import pytest

import parallel_gwo as pgwo
from parallel_gwo.algorithms.halton import halton_bases
from tests.recorder import Recorder
from tests.transcription import assert_same_points, row_draws

pytestmark = pytest.mark.xdist_group("wfs")

PRIMES = [n for n in range(2, 8000) if all(n % k for k in range(2, math.isqrt(n) + 1))]


@cache
def reverse_radix(base):
    bits = math.ceil(math.log2(base))
    mirrored = [int(f"{number:0{bits}b}"[::-1], 2) for number in range(2**bits)]
    return [number for number in mirrored if number < base]


def radical_inverse(index, base):
    higher, digit = divmod(index, base)
    return (reverse_radix(base)[digit] + radical_inverse(higher, base)) / base if index else 0.0


def plain_wfs(
    f,
    lower,
    upper,
    stream,
    population,
    iterations,
    least_speed=10,
    greatest_speed=100,
    extras_lead=False,
):
    n, dim = population - 2, len(lower)

    def halton(size):
        first = stream.below(10**6)
        rows = range(first, first + size)
        return np.array([[radical_inverse(q, base) for base in PRIMES[:dim]] for q in rows])

    def with_extras(found, altitude):
        values, points = (np.array(column) for column in zip(*found, strict=True))
        weights = np.maximum(0, (altitude - values) / (altitude - values.min()))
        centroid = weights @ points / weights.sum()
        anywhere = points.min(axis=0) + row_draws(stream, dim)[0] * np.ptp(points, axis=0)
        return [(f(centroid), centroid), (f(anywhere), anywhere), *found]

    v = least_speed + stream.uniform() * (greatest_speed - least_speed)
    divisions = next(k for k in itertools.count(1) if k**dim >= n)
    found = [(f(x), x) for x in lower + halton(n) * (upper - lower)]
    found = with_extras(found, max(value for value, _ in found))
    for m in range(2, iterations + 1):
        alpha = 1 - v ** (-(m - 1) / (iterations - 1))
        delta, largest = (1 - alpha) * (upper - lower) / divisions, math.ceil(alpha * n)
        kept, new = sorted(found, key=lambda pair: pair[0])[: math.ceil(2 * n / largest)], []
        _, best = min(found if extras_lead or m == 2 else found[2:], key=lambda pair: pair[0])
        for i, (_, x) in enumerate(kept, start=1):
            if size := min(math.ceil(largest * (len(kept) - i) / (len(kept) - 1)), n - len(new)):
                y = x + (2 * halton(size) - 1 + np.sign(best - x)) * delta
                new += list(np.select([y < lower, y > upper], [2 * lower - y, 2 * upper - y], y))
        found = with_extras([(f(y), y) for y in new] + kept, kept[-1][0])


@pytest.mark.parametrize(
    "options", [{}, {"extras_lead": True}, {"least_speed": 1.2, "greatest_speed": 1.5}]
)
@pytest.mark.parametrize(("population", "dim"), [(6, 1), (29, 3), (30, 3), (9, 11), (20, 35)])
def test_steps_equal_the_transcription(population, dim, options):
    assert_same_points("wfs", plain_wfs, dim, 7, population=population, iterations=7, **options)


@pytest.mark.parametrize("dim", [*range(1, 15), 1000])
def test_the_bases_are_the_first_primes(dim):
    assert halton_bases(dim).tolist() == PRIMES[:dim]


def test_a_budget_in_evaluations_gives_the_same_run_as_one_in_iterations():
    settings = {"algorithm": "wfs", "population": 100, "seed": 3}
    by_iterations = pgwo.minimize("rastrigin", iterations=10, **settings)
    by_evaluations = pgwo.minimize("rastrigin", evaluations=1000, **settings)
    np.testing.assert_array_equal(by_iterations.x, by_evaluations.x)


@pytest.mark.parametrize("seed", range(5))
def test_a_splice_brings_in_no_unused_memory(seed):
    # Zeros from a row that was never written would be clipped to the lower bound.
    objective = Recorder(lambda x: float((x - 15) @ (x - 15)))
    settings = {"islands": 4, "period": 1, "crossover": "gtb", "iterations": 30, "seed": seed}
    pgwo.minimize(objective, [(10, 20)] * 4, algorithm="wfs", **settings)
    assert np.min(objective.points) > 10


def test_the_speeds_must_be_in_order():
    with pytest.raises(pgwo.InputError, match=r"least_speed is 200; .*greatest_speed \(100\)"):
        pgwo.minimize("sphere", algorithm="wfs", least_speed=200)
