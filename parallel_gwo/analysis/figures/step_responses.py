"""The closed loop's response to a unit step, with each algorithm's best PID gains."""

import numpy as np
from matplotlib.figure import Figure

from parallel_gwo.analysis.figures import canvas
from parallel_gwo.analysis.figures.rebuild import rebuild
from parallel_gwo.analysis.study import Study
from parallel_gwo.problems.pid import step_response

# An unstable loop runs off the panel rather than flatten the others.
_LOWEST, _HIGHEST = -0.5, 2.5


def step_responses(study: Study) -> Figure:
    figure, grid = canvas.panels(list(study.rows), canvas.algorithm_legend(study))
    for axes, row in zip(grid, study.rows.values(), strict=True):
        canvas.name_axes(axes, "Time (s)", "Output")
        if not (problem := rebuild(next(iter(row.values())).case)):
            canvas.remark(axes, "the plant could not be rebuilt")
            continue
        axes.axhline(1, color=canvas.FAINT, linestyle=":", linewidth=0.9)
        for name, sample in row.items():
            times, outputs = step_response(problem, sample.best_run.x)
            shown = np.clip(outputs, 2 * _LOWEST, 2 * _HIGHEST)
            spacing = canvas.marker_spacing(study, name)
            axes.plot(times, shown, markevery=spacing, **canvas.look(study, name))
        low, high = axes.get_ylim()
        axes.set(xlim=(0, times[-1]), ylim=(max(low, _LOWEST), min(high, _HIGHEST)))
    return figure
