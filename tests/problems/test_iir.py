import numpy as np
import pytest
from scipy import signal

import parallel_gwo as pgwo
from parallel_gwo.problems.registry import find_benchmarks
from tests.problems.checks import assert_matches, points_in

pytestmark = pytest.mark.xdist_group("iir")

SIXTH_ORDER = [1, 0, -0.4, 0, -0.65, 0, 0.26], [1, 0, -0.77, 0, -0.8498, 0, 0.6486]
OWN_PLANT = {"numerator": [0.1, -0.8], "denominator": [2, -2.2628, 0.5]}


def input_of(problem):
    return np.split(problem.function.data, 2)[0]


def assert_matches_scipy(problem, plant):
    order, white = problem.dim // 2, input_of(problem)

    def error(x):
        denominator = [1, *x[:order]]
        if abs(np.roots(denominator)).max() >= 1:
            return np.inf
        model = signal.lfilter(x[order:], denominator, white)
        return np.mean((signal.lfilter(*plant, white) - model) ** 2)

    points = points_in(problem, 300)
    assert 0 < np.isinf(problem(points)).mean() < 1
    assert_matches(problem, error, points)


@pytest.mark.parametrize("options", [{}, {"samples": 3}, {"input_signal": "gaussian"}])
def test_the_papers_plant_matches_scipy(options):
    assert_matches_scipy(pgwo.problem("iir/sixth_order", **options), SIXTH_ORDER)


@pytest.mark.parametrize("order", [1, 2, 3, 7])
def test_the_users_plant_matches_scipy(order):
    problem = pgwo.problem("iir/custom", model_order=order, coefficient_bound=1.2, **OWN_PLANT)
    assert problem.bounds.tolist() == [[-1.2, 1.2]] * (2 * order + 1)
    assert_matches_scipy(problem, OWN_PLANT.values())


@pytest.mark.parametrize(("kind", "variance"), [("uniform", 1 / 12), ("gaussian", 1)])
def test_the_input_is_white(kind, variance):
    white = input_of(pgwo.problem("iir/sixth_order", input_signal=kind, samples=20_000))
    moments = [np.mean(white * np.roll(white, lag)) / variance for lag in range(4)]
    assert moments == pytest.approx([1, 0, 0, 0], abs=0.03)


def test_marginal_and_overflowing_models_rank_last():
    problem = pgwo.problem("iir/custom", model_order=1, samples=5000, **OWN_PLANT)
    assert problem([[1, 1, 0], [-1, 1, 0], [1e9, 1, 1], [1.001, 0, 0]]).tolist() == [np.inf] * 4


def test_the_optimum_is_stated_only_where_it_is_known():
    exact = pgwo.problem("iir/custom", dim=5, coefficient_bound=2, **OWN_PLANT)
    assert exact(exact.solution) == exact.optimum == 0
    assert pgwo.problem("iir/custom", **OWN_PLANT).optimum is None  # a_1 is outside the box
    assert pgwo.problem("iir/sixth_order", data_seed=2).optimum is None


def test_the_suite_leaves_out_the_users_plant():
    assert [one.name for one in find_benchmarks("iir")] == ["iir/sixth_order"]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"numerator": None}, "numerator is missing"),
        ({"numerator": [1e300]}, "too large"),
        ({"denominator": [0, 0]}, "all zeros"),
        ({"denominator": [0, 1]}, "other than 0"),
        ({"denominator": [1, -1.5]}, "unstable"),
        ({"dim": 9}, "has 5 coordinates"),
    ],
)
def test_a_bad_plant_is_refused(change, message):
    with pytest.raises(pgwo.InputError, match=message) as caught:
        pgwo.problem("iir/custom", **OWN_PLANT | change)
    assert caught.value.field in change
