"""Costly objectives: one run on two workers, and what kills cost a sweep."""

import os
import random
import subprocess
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import closing
from functools import partial
from pathlib import Path

import numpy as np
from scipy.optimize import differential_evolution

import parallel_gwo as pgwo
from experiments.benchmarks.measure import PGWO, Figure, ratio, side_by_side
from parallel_gwo.store.schema import connect

_DIM, _POPULATION, _ITERATIONS = 10, 30, 15
_KILLS = 30

_SLEEPER = """
import os, time, parallel_gwo as pgwo

def sleep(x):
    with open(os.environ["CALLS"], "a") as file:
        file.write(".")
    time.sleep(float(os.environ["SECONDS_A_CALL"]))
    return x @ x

problem = pgwo.Problem(sleep, [(-5, 5)] * 2)
"""
_SWEEP = """
runs = 2
problems = "model.py:problem"
algorithms = ["gwo", "sca"]
population = 12
evaluations = 72
"""


def busy_sphere(x: np.ndarray) -> float:
    """It keeps a processor busy for 20 ms, however the host's speed varies."""
    until = time.thread_time() + 0.02
    while time.thread_time() < until:
        pass
    return float(x @ x)


def points_in_parallel(folder: Path) -> Iterator[Figure]:
    box = [(-5, 5)] * _DIM
    ours = partial(pgwo.minimize, busy_sphere, box, iterations=_ITERATIONS, seed=1, progress=False)
    sizes = {"popsize": _POPULATION // _DIM, "maxiter": _ITERATIONS - 1}
    how = {"tol": 0, "polish": False, "updating": "deferred", "workers": 2, "rng": 1}
    peer = partial(differential_evolution, busy_sphere, box, **sizes, **how)
    started = time.perf_counter()
    assert ours(workers=2).nfev == _POPULATION * _ITERATIONS
    first = time.perf_counter() - started
    assert peer().nfev == _POPULATION * _ITERATIONS
    with ProcessPoolExecutor(2) as pool:
        points = np.zeros((_POPULATION * _ITERATIONS, _DIM))
        apart = partial(pool.map, busy_sphere, points, chunksize=len(points) // 2)
        ways = ours, partial(ours, workers=2), peer, lambda: list(apart())
        one, two, theirs, never = side_by_side(*ways, rounds=4)
    yield ratio("gwo on a 20 ms objective: 2 workers against 1", one, two)
    yield ratio("the same against SciPy's differential_evolution(workers=2)", theirs, two)
    yield ratio("the limit: the same calls in two processes that never meet", one, never)
    yield Figure(
        "the first such call, which starts the workers, takes longer by", first - two.min(), "s"
    )


def kills(folder: Path) -> Iterator[Figure]:
    """SIGKILL at random moments of a sweep of 0.5 s calls on two workers."""
    (folder / "model.py").write_text(_SLEEPER)
    (folder / "sweep.toml").write_text(_SWEEP)

    def start(name: str, out: str, seconds: float) -> subprocess.Popen[bytes]:
        (folder / name).touch()
        environment = os.environ | {"CALLS": str(folder / name), "SECONDS_A_CALL": str(seconds)}
        command = [*PGWO, "run", "sweep.toml", "--out", out, "--workers=2", "--quiet"]
        return subprocess.Popen(command, cwd=folder, env=environment, stderr=subprocess.DEVNULL)

    def calls(name: str) -> int:
        return (folder / name).stat().st_size

    def kept() -> int:
        if not (folder / "killed").exists():
            return 0
        with closing(connect(folder / "killed")) as database:
            sums = ("SELECT total(nfev) FROM runs", "SELECT total(count) FROM journal")
            return int(sum(database.execute(sql).fetchone()[0] for sql in sums))

    start("whole", "uninterrupted", 0).wait()
    moments, lost = random.Random(1), []
    for kill in range(_KILLS):
        before, process = kept(), start(str(kill), "killed", 0.5)
        while not calls(str(kill)):
            assert process.poll() is None, "the sweep ended before the last kill"
            time.sleep(0.01)
        time.sleep(moments.uniform(0, 2.5))
        process.kill()
        process.wait()
        time.sleep(0.6)  # for its workers to go
        lost.append(calls(str(kill)) - (kept() - before))
    start("last", "killed", 0).wait()
    made = sum(calls(name) for name in [*map(str, range(_KILLS)), "last"])
    repeated = made - calls("whole")
    exports = [pgwo.load(folder / out).to_pandas(True) for out in ("uninterrupted", "killed")]
    assert exports[0].drop(columns="seconds").equals(exports[1].drop(columns="seconds"))
    detail = f"at most {max(lost)} a kill, on 2 workers; the export equals an uninterrupted one"
    yield Figure(f"calls repeated after {_KILLS} kills", repeated, "calls", detail)
