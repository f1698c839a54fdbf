"""SCA against a plain transcription, and against a published mean."""

import numpy as np
import pytest

import parallel_gwo as pgwo
from tests.transcription import assert_same_points, column_draws, mean_result

pytestmark = pytest.mark.xdist_group("sca")


def plain_sca(f, lower, upper, stream, population, iterations, amplitude=2.0):
    x = stream.scatter(population, lower, upper)
    seen = [(f(point), point) for point in x]
    for t in range(2, iterations + 1):
        _, destination = min(seen, key=lambda pair: pair[0])
        u, w = column_draws(stream, *x.shape)
        r1, r2, r3 = amplitude - t * amplitude / iterations, 2 * np.pi * u, 2 * w
        x = np.clip(x + r1 * np.cos(r2) * np.abs(r3 * destination - x), lower, upper)
        seen += [(f(point), point) for point in x]


@pytest.mark.parametrize("options", [{}, {"amplitude": 0.7}])
@pytest.mark.parametrize(("population", "dim"), [(1, 2), (7, 11), (12, 30)])
def test_steps_equal_the_transcription(population, dim, options):
    assert_same_points("sca", plain_sca, dim, 2, population=population, iterations=9, **options)


def test_the_sphere_is_within_a_factor_of_two_of_duan_table_5():
    mean = mean_result(pgwo.problem("sphere", 1000), 8, algorithm="sca", iterations=1000)
    assert 3.5105e5 / 2 < mean < 3.5105e5 * 2
