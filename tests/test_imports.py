import re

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
