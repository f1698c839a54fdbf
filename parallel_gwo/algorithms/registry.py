"""Algorithms by name. A module is imported only when one of its algorithms is asked for."""

from importlib import import_module

from parallel_gwo.core.algorithm import Algorithm
from parallel_gwo.core.errors import InputError, suggest

# Each module holds the algorithm under its name in capitals.
_MODULES = {
    "gwo": "gwo",
    "mtgwa": "gwo",
}


def algorithm_names() -> list[str]:
    return list(_MODULES)


def find_algorithm(name: object) -> Algorithm:
    key = str(name).strip().lower().replace("-", "_")
    if key not in _MODULES:
        raise InputError(f"unknown algorithm {name!r}; {suggest(key, _MODULES)}", "name", name)
    algorithm: Algorithm = getattr(import_module(f"{__package__}.{_MODULES[key]}"), key.upper())
    return algorithm
