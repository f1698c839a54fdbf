"""Where the islands of one `minimize` call run."""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any

from parallel_gwo.core.island import Island, advance
from parallel_gwo.core.plan import Plan

AdvanceIslands = Callable[[list[Island], int, float], list[Island]]


@contextmanager
def open_island_pool(
    plan: Plan, workers: Any, backend: Any, scheduler: Any, client: Any
) -> Iterator[AdvanceIslands]:
    if (workers or 1) == 1:
        yield lambda islands, until, stop_at: [
            advance(plan, island, until, None, stop_at) for island in islands
        ]
        return
    with ThreadPoolExecutor(workers) as pool:
        yield lambda islands, until, stop_at: list(
            pool.map(lambda island: advance(plan, island, until, None, stop_at), islands)
        )
