"""Calling a problem from Python, where compiled code holds the addresses of its buffers."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import parallel_gwo as pgwo

POINTS = np.random.default_rng(1).uniform(-5, 5, (300, 4))


def test_calls_outlast_the_buffers_of_runs_and_a_failure():
    problem = pgwo.Problem(lambda x: 1 / float(x[0]), [(1, 2)] * 4)
    for population in range(5, 12):
        assert np.array_equal(problem(POINTS), 1 / POINTS[:, 0])
        pgwo.minimize(problem, population=population, iterations=1)
    with pytest.raises(ZeroDivisionError):
        problem(np.zeros(4))
    assert np.array_equal(problem(POINTS), 1 / POINTS[:, 0])


def test_threads_may_call_one_problem_at_once():
    problem = pgwo.problem("sphere", 4)
    batches = [scale * POINTS for scale in range(200)]
    with ThreadPoolExecutor(4) as pool:
        values = list(pool.map(problem, batches))
    np.testing.assert_allclose(values, np.square(batches).sum(axis=-1), rtol=1e-14)
