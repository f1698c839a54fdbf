"""The registries in words, for `pgwo list` and for the reference pages."""

from collections.abc import Iterable

from parallel_gwo.algorithms.registry import algorithm_names, find_algorithm
from parallel_gwo.core.algorithm import Algorithm
from parallel_gwo.core.options import Choice, Option, show
from parallel_gwo.problems.benchmark import Benchmark
from parallel_gwo.problems.registry import find_suite


def describe_option(option: Option) -> str:
    default = "" if option.default is None else f" = {show(option.default)}"
    choices = f" ({', '.join(option.choices)})" if isinstance(option, Choice) else ""
    return f"`{option.name}`{default}: {option.help}{choices}."


def algorithm_table() -> list[list[str]]:
    rows = [["algorithm", "what", "source", "evaluations an iteration"]]
    for one in map(find_algorithm, algorithm_names()):
        rows.append([one.name, one.summary, one.source, one.cost_formula])
    return rows


def _dimensions(benchmark: Benchmark) -> str:
    if not benchmark.scalable:
        return str(benchmark.dim)
    if benchmark.dims:
        return ", ".join(map(str, benchmark.dims))
    return f"{benchmark.dim} ({benchmark.least_dim} to {benchmark.most_dim:,})"


def problem_table(benchmarks: Iterable[Benchmark]) -> list[list[str]]:
    rows = [["problem", "what", "dim", "also called", "options"]]
    for one in benchmarks:
        options = ", ".join(option.name for option in one.options)
        rows.append([one.name, one.title, _dimensions(one), ", ".join(one.aliases), options])
    return rows


def describe_algorithm(algorithm: Algorithm) -> tuple[str, list[str]]:
    defaults = [
        f"{name} = " + (f"{default(1)} × dim" if callable(default) else show(default))
        for name, default in algorithm.defaults.items()
    ]
    facts = (
        f"Source: {algorithm.source}. Evaluations an iteration: {algorithm.cost_formula}. "
        f"Least population: {algorithm.least_population}."
    )
    facts += f" Defaults: {', '.join(defaults)}." if defaults else ""
    lines = [facts, *map(describe_option, algorithm.options), *algorithm.departures]
    return f"{algorithm.name}: {algorithm.summary}", lines


def describe_problem(benchmark: Benchmark) -> tuple[str, list[str]]:
    source = find_suite(benchmark.name.partition("/")[0]).source.rstrip(".")
    facts = f"Source: {source}. Dimension: {_dimensions(benchmark)}."
    lines = [facts, *map(describe_option, benchmark.options), *benchmark.departures]
    return f"{benchmark.name}: {benchmark.title}", lines
