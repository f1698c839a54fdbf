"""An algorithm of your own: differential evolution (rand/1/bin) in plain numpy.

In a sweep file:  name = "my_algo.py:evolve", with `weight` and `rate` as its parameters.
"""

import numpy as np

import parallel_gwo as pgwo


def start(search):
    points = search.first_population()
    return {"points": points, "scores": search.evaluate(points)}


def step(state, search, weight=0.5, rate=0.9):
    points, scores, rng = state["points"], state["scores"], search.rng
    count = len(points)
    # Three distinct partners for each member, none of them the member itself.
    offsets = 1 + rng.random((count, count - 1)).argsort(axis=1)[:, :3]
    base, plus, minus = points[(np.arange(count) + offsets.T) % count]
    takes_mutant = rng.random(points.shape) < rate
    takes_mutant[np.arange(count), rng.integers(search.dim, size=count)] = True
    trials = np.where(takes_mutant, base + weight * (plus - minus), points)
    trial_scores = search.evaluate(trials)  # clips the trials, and counts them
    wins = trial_scores <= scores
    points[wins], scores[wins] = trials[wins], trial_scores[wins]


evolve = pgwo.Algorithm(step, start, least_population=4)
