"""Steps that most population methods share."""

import math

from parallel_gwo.core.arrays import copy_row, index_of_best
from parallel_gwo.core.jit import Floats, kernel
from parallel_gwo.core.lanes import WIDTH, fma, load, store
from parallel_gwo.core.search import Search
from parallel_gwo.core.streams import fill_uniform


@kernel
def draw_point(search: Search, point: Floats) -> None:
    """Make `point` uniform in the box."""
    fill_uniform(search.stream, point)
    for j in range(0, point.size, WIDTH):
        lower = load(search.lower, j)
        store(point, j, fma(load(point, j), load(search.upper, j) - lower, lower))


@kernel
def scatter(search: Search, points: Floats) -> None:
    """Draw a first population. The user's starting point, if any, takes the first row."""
    for i in range(len(points)):
        draw_point(search, points[i])
    if search.x0.size:
        copy_row(search.x0, points[0])


@kernel
def keep_best(points: Floats, scores: Floats, best: Floats, best_score: Floats) -> None:
    """Replace the guide, `best` (1, dim) and `best_score` (1,), with a strictly better row."""
    winner = index_of_best(scores)
    if scores[winner] < best_score[0] or best_score[0] == math.inf:
        best_score[0] = scores[winner]
        copy_row(points[winner], best[0])
