"""CEC2017 evaluation in batches of 100, against minionpy's C++, on one core."""

import math
import statistics
import time
from collections.abc import Callable
from functools import partial

import minionpy
import numpy as np

import parallel_gwo as pgwo
from parallel_gwo.problems.registry import find_benchmarks

BATCH = 100
ROUNDS = 5
SECONDS_A_ROUND = 0.004


def _seconds_a_call(call: Callable[[], object]) -> float:
    calls, start = 0, time.process_time()
    while (elapsed := time.process_time() - start) < SECONDS_A_ROUND:
        for _ in range(4):
            call()
        calls += 4
    return elapsed / calls


def compare(dim: int) -> dict[str, tuple[float, float]]:
    """Seconds a batch for each function: ours, then minionpy's. Each is the best of its rounds."""
    points = np.random.default_rng(dim).uniform(-100, 100, (BATCH, dim))
    seconds = {}
    for benchmark in find_benchmarks("cec2017"):
        number = int(benchmark.name.removeprefix("cec2017/f"))
        ours = partial(pgwo.problem(benchmark.name, dim), points)
        # minionpy takes lists faster than arrays.
        theirs = partial(minionpy.CEC2017Functions(number, dim), points.tolist())
        np.testing.assert_allclose(ours(), theirs(), rtol=1e-9)  # which also warms both up
        best_ours = best_theirs = math.inf
        for _ in range(ROUNDS):
            best_ours = min(best_ours, _seconds_a_call(ours))
            best_theirs = min(best_theirs, _seconds_a_call(theirs))
        seconds[benchmark.name] = (best_ours, best_theirs)
    return seconds


if __name__ == "__main__":
    for dim in (30, 100):
        ratios = []
        for name, (ours, theirs) in compare(dim).items():
            ratios.append(theirs / ours)
            print(f"{name:12} {ours * 1e6:7.1f} µs against {theirs * 1e6:7.1f}  {ratios[-1]:5.1f}×")
        mean = statistics.geometric_mean(ratios)
        print(f"D = {dim}: geometric mean {mean:.1f}×, least {min(ratios):.1f}×\n")
