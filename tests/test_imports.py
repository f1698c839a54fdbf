import re
from graphlib import TopologicalSorter

from tests.support import ROOT

RANKS = {"core": 0, "algorithms": 1, "problems": 1, "sweep": 2, "analysis": 3, "cli": 4}


def test_imports_point_one_way():
    upward = [
        (path.name, imported)
        for layer, rank in RANKS.items()
        for path in (ROOT / "parallel_gwo" / layer).rglob("*.py")
        for imported in re.findall(r"(?:from|import) parallel_gwo\.(\w+)", path.read_text("utf-8"))
        if imported != layer and RANKS.get(imported, -1) >= rank
    ]
    assert upward == []


def test_no_module_imports_itself_through_others():
    imports = {
        ".".join(path.relative_to(ROOT).with_suffix("").parts): re.findall(
            r"from (parallel_gwo\.[\w.]+) import", path.read_text("utf-8")
        )
        for path in (ROOT / "parallel_gwo").rglob("*.py")
    }
    order = list(TopologicalSorter(imports).static_order())  # raises on a cycle
    assert order.index("parallel_gwo.core.run") < order.index("parallel_gwo.sweep.minimize")
