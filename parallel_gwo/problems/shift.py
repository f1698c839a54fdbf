"""Moving a problem's optimum, to show whether an algorithm is drawn to the centre of the box."""

from dataclasses import dataclass
from typing import Any, NoReturn

import numpy as np

from parallel_gwo.core.options import Count
from parallel_gwo.core.problem import Problem
from parallel_gwo.core.streams import new_streams, uniforms

_MARGIN = 0.1


@dataclass(frozen=True)
class _Shift(Count):
    def read(self, value: Any) -> int:
        words = {"true": 1, "false": 0}
        return super().read(words.get(str(value).strip().lower(), value))

    def refuse(self, value: Any, remedy: str) -> NoReturn:
        super().refuse(value, f"use true or false, or to pick the seed, {remedy}")


SHIFT = _Shift("shift", 0, "move the optimum: true, or the seed of the move", least=0)


def shifted(problem: Problem, seed: int) -> Problem:
    """The same landscape, with its optimum at a random point of the middle 80% of the box."""
    assert problem.solution is not None, "every scalable benchmark states its solution"
    lower, upper = problem.bounds.T
    shares = uniforms(new_streams(seed, 1)[0], problem.dim)
    solution = lower + (_MARGIN + (1 - 2 * _MARGIN) * shares) * (upper - lower)
    return problem.replace(shift=np.asarray(solution - problem.solution), solution=solution)
