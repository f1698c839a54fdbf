import numpy as np
import pytest

import parallel_gwo as pgwo
from tests.problems import plain_functions as plain
from tests.problems.checks import assert_matches

pytestmark = pytest.mark.xdist_group("classic")


def test_a_shift_translates_the_landscape():
    problem = pgwo.problem("rosenbrock", 9, shift=3)
    assert_matches(problem, lambda x: plain.rosenbrock(x - problem.solution + 1))


def test_the_solution_spreads_over_the_middle_of_the_box():
    solution = pgwo.problem("sphere", 2000, shift=True).solution
    assert -80 < solution.min() < -79
    assert 79 < solution.max() < 80


def test_true_is_seed_one_and_false_is_no_shift():
    solutions = [pgwo.problem("sphere", 3, shift=given).solution for given in (True, 1, 2, False)]
    assert np.array_equal(solutions[0], solutions[1])
    assert np.all(solutions[1] != solutions[2])
    assert not solutions[3].any()


@pytest.mark.parametrize("seed", range(1, 6))
def test_shifted_schwefel_never_falls_below_its_optimum(seed):
    problem = pgwo.problem("schwefel", 1, shift=seed)
    least = problem(np.linspace(-500, 500, 10_001)[:, None]).min()
    assert problem.optimum <= least < problem.optimum + 1e-3


def test_a_run_reports_the_moved_point():
    problem = pgwo.problem("sphere", 2, shift=True)
    result = pgwo.minimize(problem, population=20, iterations=200, seed=1)
    np.testing.assert_allclose(result.x, problem.solution, atol=0.1)


@pytest.mark.parametrize(("name", "given"), [("sphere", -1), ("sphere", "far"), ("branin", True)])
def test_a_bad_shift_is_refused(name, given):
    with pytest.raises(pgwo.InputError, match="shift"):
        pgwo.problem(name, shift=given)
