import pytest

import parallel_gwo as pgwo
from tests.problems import plain_functions as plain
from tests.problems.checks import assert_matches_in_cube, assert_uniform_noise_added

pytestmark = pytest.mark.xdist_group("duan2022")


@pytest.mark.parametrize(
    ("number", "formula", "half_width"),
    [
        (1, plain.sphere, 100),
        (2, plain.schwefel_2_22, 10),
        (3, plain.hyperellipsoid, 100),
        (4, plain.schwefel_2_21, 100),
        (5, plain.rosenbrock, 30),
        (6, plain.step, 100),
        (8, plain.sum_squares, 10),
        (9, plain.sum_powers, 1.28),
        (10, plain.schwefel_2_26, 500),
        (11, plain.rastrigin, 5.12),
        (12, plain.ackley, 32),
        (13, plain.griewank, 600),
        (14, plain.penalised_1, 50),
        (15, plain.penalised_2, 50),
    ],
)
@pytest.mark.filterwarnings("ignore:overflow")  # f2's product, with 1000 coordinates
def test_matches_its_formula(number, formula, half_width):
    for dim in (3, 100, 1000):
        assert_matches_in_cube(pgwo.problem(f"duan2022/f{number}", dim), formula, half_width)


def test_quartic_has_uniform_noise():
    assert_uniform_noise_added(pgwo.problem("duan2022/f7", 9), plain.quartic)
