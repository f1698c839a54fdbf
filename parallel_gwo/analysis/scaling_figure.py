"""The figure of `pgwo scaling`."""

from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from parallel_gwo.analysis.figures.canvas import COLOURS

Rows = list[dict[str, Any]]

_TITLES = {"sweep": "A sweep", "run": "One MTGWA run"}
_STYLES = {"threads": (COLOURS[0], "o"), "joblib": (COLOURS[1], "s"), "dask": (COLOURS[2], "^")}


def _draw_speedup(axes: Axes, rows: Rows, cores: int) -> None:
    counts = sorted({row["workers"] for row in rows})
    axes.plot(counts, counts, color="0.6", linestyle="--", linewidth=1, label="ideal")
    if counts[-1] > cores:
        axes.axvspan(cores, counts[-1], color="0.92", zorder=0, label=f"above {cores} cores")
    for backend in dict.fromkeys(row["backend"] for row in rows):
        own = [row for row in rows if row["backend"] == backend]
        workers, middle, low, high = (
            [row[name] for row in own]
            for name in ("workers", "speedup", "speedup_min", "speedup_max")
        )
        colour, marker = _STYLES[backend]
        axes.plot(workers, middle, color=colour, marker=marker, label=backend)
        axes.fill_between(workers, low, high, color=colour, alpha=0.15, linewidth=0)
    work, kind = rows[0]["work"], rows[0]["kind"]
    axes.set(title=f"{_TITLES[work]}, {kind} scaling", xlabel="workers", xticks=counts)
    axes.set(ylabel="speed-up" if kind == "strong" else "scaled speed-up", ylim=(0, None))


def _draw_quality(axes: Axes, rows: Rows) -> None:
    islands, means, low, high = (
        [row[name] for row in rows] for name in ("islands", "mean", "min", "max")
    )
    axes.plot(islands, means, color="0.2", marker="o", label=f"mean of {rows[0]['runs']} runs")
    axes.fill_between(islands, low, high, color="0.2", alpha=0.12, linewidth=0, label="their range")
    if min(low) > 0 and max(high) > 30 * min(low):
        axes.set_yscale("log")
    axes.set(title="Solution quality", xlabel="islands", ylabel="best value", xticks=islands)
    axes.legend(frameon=False)


def scaling_figure(rows: Rows, quality: Rows, cores: int, title: str) -> Figure:
    """A panel for each work and kind, with the repeats' range as a band, and one for quality."""
    panels = list(dict.fromkeys((row["work"], row["kind"]) for row in rows))
    count = len(panels) + bool(quality)
    columns = 2 if count == 4 else min(count, 3)
    lines = -(-count // columns)
    figure = Figure(figsize=(4.2 * columns, 3.4 * lines + 0.3), layout="constrained")
    figure.suptitle(title, parse_math=False)
    for index, panel in enumerate(panels):
        axes = figure.add_subplot(lines, columns, index + 1)
        _draw_speedup(axes, [row for row in rows if (row["work"], row["kind"]) == panel], cores)
        if index == 0:
            axes.legend(frameon=False)
    if quality:
        _draw_quality(figure.add_subplot(lines, columns, count), quality)
    return figure
