"""How a run's time and memory grow, and whether long runs slow down."""

import tracemalloc
from collections.abc import Callable, Iterator
from functools import partial

import parallel_gwo as pgwo
from experiments.benchmarks.measure import Figure, ratio, side_by_side
from experiments.benchmarks.peers import our_run


def _peak_kilobytes(call: Callable[[], object]) -> float:
    tracemalloc.start()
    try:
        call()
        return tracemalloc.get_traced_memory()[1] / 1024
    finally:
        tracemalloc.stop()


def growth() -> Iterator[Figure]:
    sizes = {"base": (30, 30), "10 x the dimension": (30, 300), "10 x the population": (300, 30)}
    runs = [our_run("gwo", wolves, dim, 500 * wolves) for wolves, dim in sizes.values()]
    seconds, memory = side_by_side(*runs), [_peak_kilobytes(run) for run in runs]
    for index, name in list(enumerate(sizes))[1:]:
        detail = f"memory from {memory[0]:.0f} to {memory[index]:.0f} kB"
        yield ratio(f"gwo's time with {name}", seconds[index], seconds[0])._replace(detail=detail)

    # Over 30,000 iterations the sphere's values pass through the subnormal numbers to zero.
    sphere = partial(pgwo.minimize, pgwo.problem("sphere"), seed=1)
    short, long = side_by_side(partial(sphere, iterations=1000), partial(sphere, iterations=30_000))
    yield ratio("gwo's time an iteration, 30,000 iterations over 1,000", long / 30, short)
