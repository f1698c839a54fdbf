"""Whether algorithms got the same number of evaluations, and the study as if they had."""

from dataclasses import replace

from parallel_gwo.analysis.sample import Sample
from parallel_gwo.analysis.study import Instance, Study

# Histories are recorded at every hundredth of a run, so a smaller gap could not be closed.
_TOLERATED_RATIO = 1.01


def allowances(row: dict[str, Sample]) -> dict[str, int]:
    """The evaluations that each algorithm was given. Reaching a target early is no handicap."""
    given = {
        algorithm: max((run.nfev for run in sample.runs if not run.stopped_early), default=0)
        for algorithm, sample in row.items()
    }
    return {algorithm: count for algorithm, count in given.items() if count}


def is_unequal(row: dict[str, Sample]) -> bool:
    counts = allowances(row).values()
    return bool(counts) and max(counts) > _TOLERATED_RATIO * min(counts)


def common_budget(row: dict[str, Sample]) -> int:
    """The smallest allowance, lowered to a count that the coarsest history has recorded.

    Cutting at the allowance itself would read long runs at an earlier count than short ones.
    """
    limit = min(allowances(row).values())
    longer = [run for sample in row.values() for run in sample.runs if run.nfev > limit]
    recorded = (run.history_nfev[run.history_nfev <= limit] for run in longer)
    return min((int(counts[-1]) for counts in recorded if counts.size), default=limit)


def at_equal_budget(study: Study) -> Study | None:
    """The study with unequal budgets cut to a common one; None if all were equal."""
    budgets = {one: common_budget(row) for one, row in study.rows.items() if is_unequal(row)}
    if not budgets:
        return None
    samples = dict(study.samples)
    for labels, sample in samples.items():
        if budget := budgets.get(Instance(*labels[1:])):
            samples[labels] = sample.cut_at(budget)
    return replace(study, samples=samples)
