import numpy as np
import pytest
from scipy import stats

import parallel_gwo as pgwo
from tests.problems import plain_functions as plain
from tests.problems.checks import (
    assert_matches,
    assert_matches_in_cube,
    assert_uniform_noise_added,
    points_in,
    reference_folder,
)

pytestmark = pytest.mark.xdist_group("luo2015")

UNSHIFTED = {
    "f1": (plain.sphere, 100),
    "f2": (plain.schwefel_2_22, 10),
    "f3": (plain.schwefel_2_21, 100),
    "f4": (plain.rosenbrock, 30),
    "f9": (plain.rastrigin, 5.12),
    "f10": (plain.ackley, 32),
    "f11": (plain.griewank, 600),
    "f12": (plain.penalised_1, 50),
    "f13": (plain.alpine, 10),
}


@pytest.mark.parametrize("dim", [10, 400])
@pytest.mark.parametrize("name", UNSHIFTED)
def test_unshifted_function_matches_its_formula(name, dim):
    assert_matches_in_cube(pgwo.problem(f"luo2015/{name}", dim), *UNSHIFTED[name])


@pytest.mark.parametrize("dim", [2, 8, 17, 400])
@pytest.mark.parametrize(
    ("name", "formula", "edges"),
    [
        ("f6", lambda z: plain.sphere(z) - 450, [-100, 100]),
        ("f7", lambda z: plain.schwefel_1_2(z) - 450, [-100, 100]),
        ("f14", lambda z: plain.rosenbrock(z + 1) + 390, [-100, 100]),
        ("f15", lambda z: plain.rastrigin(z) - 330, [-5, 5]),
        ("f16", lambda z: plain.griewank_of_rosenbrock(z + 1) - 130, [-3, 1]),
    ],
)
def test_shifted_function_matches_its_formula(name, formula, edges, dim):
    problem = pgwo.problem(f"luo2015/{name}", dim)
    assert problem.bounds.tolist() == [edges] * dim
    assert problem.solution.all()
    assert_matches(problem, lambda x: formula(x - problem.solution))


def test_quartic_has_uniform_noise():
    assert_uniform_noise_added(pgwo.problem("luo2015/f5", 9), plain.quartic)


def test_f8_is_f7_with_half_normal_noise():
    noisy, quiet = pgwo.problem("luo2015/f8"), pgwo.problem("luo2015/f7")
    points = points_in(quiet, 3000)
    factors = (noisy(points) + 450) / (quiet(points) + 450)
    assert stats.kstest(factors, stats.halfnorm(1, 0.4).cdf).pvalue > 0.01


def test_noise_comes_from_the_run():
    problem = pgwo.problem("luo2015/f8", 5)
    first, again = (pgwo.minimize(problem, iterations=3, seed=1).fun for _ in range(2))
    assert first == again


def test_the_data_seed_moves_the_centre():
    default, other = (pgwo.problem("luo2015/f6", data_seed=seed).solution for seed in (None, 2))
    assert np.all(default != other)


def test_cec2008_files_take_over_where_cec2005_files_end(tmp_path):
    np.savetxt(tmp_path / "sphere_func_data.txt", [np.linspace(1, 2, 100)])
    with pytest.raises(pgwo.InputError, match=r"sphere_func_data.txt is too short.*seeded shift"):
        pgwo.problem("luo2015/f6", 101, data=tmp_path)
    np.savetxt(tmp_path / "sphere_shift_func_data.txt", [np.linspace(3, 4, 1000)])
    firsts = [pgwo.problem("luo2015/f6", dim, data=tmp_path).solution[0] for dim in (100, 101)]
    assert firsts == [1, 3]
    with pytest.raises(pgwo.InputError, match=r"schwefel_102_data.txt is missing"):
        pgwo.problem("luo2015/f7", data=tmp_path)


@pytest.mark.parametrize(
    ("name", "official"), [("f6", 1), ("f7", 2), ("f7", 4), ("f14", 6), ("f15", 9), ("f16", 13)]
)
def test_the_official_test_points(name, official):
    folder = reference_folder("cec2005")
    numbers = np.array((folder / f"test_data_func{official}.txt").read_text().split(), float)
    values = pgwo.problem(f"luo2015/{name}", 50, data=folder)(numbers[:500].reshape(10, 50))
    np.testing.assert_allclose(values, numbers[500:], rtol=1e-12)


@pytest.mark.parametrize(
    ("name", "stem"), [("f6", "sphere"), ("f14", "rosenbrock"), ("f15", "rastrigin")]
)
def test_the_official_cec2008_shifts(name, stem):
    folder = reference_folder("cec2008")
    problem = pgwo.problem(f"luo2015/{name}", 1000, data=folder)
    assert problem(np.loadtxt(folder / f"{stem}_shift_func_data.txt")) == problem.optimum
