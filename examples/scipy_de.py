"""SciPy's differential evolution under the sweep's counted budget, one generation a step.

In a sweep file:  name = "scipy_de.py:scipy_de".
"""

from scipy.optimize import Bounds, differential_evolution

import parallel_gwo as pgwo


def step(state, search, strategy="best1bin", recombination=0.7):
    # SciPy begins by evaluating its population. Those scores are known, so they cost nothing.
    known = list(state["scores"][::-1])
    result = differential_evolution(
        lambda x: known.pop() if known else search.evaluate(x),
        Bounds(search.lower, search.upper),
        init=state["points"],
        strategy=strategy,
        recombination=recombination,
        rng=search.rng,
        maxiter=1,
        polish=False,
    )
    state["points"], state["scores"] = result.population, result.population_energies


scipy_de = pgwo.Algorithm(step, least_population=5)
