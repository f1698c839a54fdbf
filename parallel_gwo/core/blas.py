"""Holding BLAS to one thread while users' code runs.

Workers already fill the cores, and a threaded dot product rounds differently for each thread
count, which would tie a run's bits to its back end. PGWO_BLAS_THREADS sets another count.
"""

import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from typing import Any

from threadpoolctl import ThreadpoolController

from parallel_gwo.core.options import Count

_THREADS = Count("PGWO_BLAS_THREADS", 1, "", most=4096)
_lock = threading.Lock()
_holders = 0
_limit: Any = None


@lru_cache(maxsize=1)
def _controller(module_count: int) -> Any:
    """Finding the libraries takes milliseconds, so look again only after an import."""
    return ThreadpoolController()


@contextmanager
def limited_blas() -> Iterator[None]:
    """The limit is the process's, so it lasts until the last thread that wants it has left."""
    global _holders, _limit
    threads = _THREADS.read(os.environ.get(_THREADS.name, 1))
    with _lock:
        if not _holders:
            _limit = _controller(len(sys.modules)).limit(limits=threads, user_api="blas")
        _holders += 1
    try:
        yield
    finally:
        with _lock:
            _holders -= 1
            if not _holders:
                _limit.restore_original_limits()
