"""Whole runs through `minimize` against other libraries, on one core, at equal evaluations."""

import statistics
import subprocess
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import parallel_gwo as pgwo
from experiments.benchmarks.measure import Figure, side_by_side, speedup

ITERATIONS = 500


def our_run(algorithm: str, population: int, dim: int, evaluations: int) -> Callable[[], object]:
    problem, seeds = pgwo.problem("rastrigin", dim), iter(range(10**9))
    settings = {"algorithm": algorithm, "population": population, "evaluations": evaluations}
    return lambda: pgwo.minimize(problem, seed=next(seeds), **settings)


def against_pygmo() -> Iterator[Figure]:
    import pygmo

    def evolve(method: Any, population: int, dim: int) -> int:
        # Its first population is evaluated apart, so it gets one generation fewer.
        start = pygmo.population(pygmo.rastrigin(dim), population, seed=1)
        final = pygmo.algorithm(method(gen=ITERATIONS - 1, seed=1)).evolve(start)
        return int(final.problem.get_fevals())

    for name, method, population, members, dim, least in [
        ("gwo", pygmo.gwo, 30, 30, 30, 25),
        ("gwo", pygmo.gwo, 100, 100, 100, 30),
        ("gwo", pygmo.gwo, 30, 30, 1000, 30),
        ("pso", pygmo.pso, 30, 30, 30, 5),
        ("abc", pygmo.bee_colony, 30, 15, 30, 3),  # it counts food sources, and we count bees
    ]:
        theirs = partial(evolve, method, members, dim)
        seconds = side_by_side(our_run(name, population, dim, theirs()), theirs)
        yield speedup(f"{name}, {population} x {dim}-D Rastrigin, against pygmo", *seconds, least)


def against_mealpy(python: str) -> Iterator[Figure]:
    script = str(Path(__file__).with_name("mealpy_peer.py"))
    for name in ("gwo", "pso", "sca", "mvo", "abc", "lshade"):
        theirs, evaluations = subprocess.check_output([python, "-P", script, name]).split()
        (ours,) = side_by_side(our_run(name, 30, 30, int(evaluations)))
        least = 500 if name == "gwo" else 200
        yield speedup(f"{name}, 30 x 30-D Rastrigin, against mealpy", ours, float(theirs), least)


def against_minionpy() -> Iterator[Figure]:
    import minionpy

    from experiments.benchmarks.cec2017 import compare

    for dim in (30, 100):
        ratios = [theirs / ours for ours, theirs in compare(dim).values()]
        name = f"CEC2017 evaluation at D = {dim} against minionpy"
        yield Figure(f"{name}, geometric mean", statistics.geometric_mean(ratios), "x", least=10)
        yield Figure(f"{name}, least", min(ratios), "x", least=3)

    ratios, budget = [], 300_000
    options = {"population_size": 18 * 30, "memory_size": 5, "archive_size_ratio": 1.4}
    for number in (5, 10, 15, 20, 25, 30):
        problem = pgwo.problem(f"cec2017/f{number}", 30)
        ours = partial(pgwo.minimize, problem, algorithm="lshade", evaluations=budget, seed=1)

        def theirs(number: int = number) -> None:
            function, bounds = minionpy.CEC2017Functions(number, 30), [(-100, 100)] * 30
            peer = minionpy.LSHADE(function, bounds, maxevals=budget, seed=1, options=options)
            assert peer.optimize().nfev >= 0.99 * budget, "the peer stopped early"

        seconds = side_by_side(ours, theirs, rounds=1)
        ratios.append(seconds[1] / seconds[0])
    name = "lshade on CEC2017 F5, F10, ..., F30 at D = 30, against minionpy"
    detail = f"from {min(ratios):.1f} to {max(ratios):.1f}"
    yield Figure(name, statistics.geometric_mean(ratios), "x", detail, least=5)


def against_a_bare_loop() -> Iterator[Figure]:
    def sphere(x: np.ndarray) -> float:
        return float(np.sum(x * x))

    point = np.ones(30)

    def bare() -> None:
        for _ in range(30 * ITERATIONS):
            sphere(point)

    ours, theirs = side_by_side(lambda: pgwo.minimize(sphere, [(-100, 100)] * 30, seed=1), bare)
    detail = f"{ours * 1e3:.1f} ms against {theirs * 1e3:.1f} ms"
    yield Figure(
        "gwo on a Python objective, over its bare calls", ours / theirs, "x", detail, most=1.3
    )
