"""A table as it is printed, apart from any one format."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from parallel_gwo.analysis.study import Instance
from parallel_gwo.analysis.wording import ABSENT

# A row of tidy data, at full precision.
Record = dict[str, Any]


class Cell(NamedTuple):
    text: str
    is_number: bool = False
    is_bold: bool = False
    tone: str = ""  # "better" or "worse", for formats that have colour


def numeric(text: str, is_bold: bool = False, tone: str = "") -> Cell:
    return Cell(text, True, is_bold, tone)


@dataclass(frozen=True)
class Table:
    name: str
    title: str
    caption: str
    header: list[str]
    rows: list[list[Cell]]
    records: list[Record]  # what the CSV file holds
    key_columns: int = 1  # repeated when the table is too wide for a page
    rules_above: set[int] = field(default_factory=set)
    is_detail: bool = False  # folded away on the page

    def is_numeric(self, column: int) -> bool:
        return any(row[column].is_number for row in self.rows)


class Grid:
    """Records with a row for each instance and a column for each algorithm."""

    def __init__(self, records: Iterable[Record], algorithms: list[str]) -> None:
        self._rows: dict[Instance, dict[str, Record]] = {}
        for record in records:
            row = self._rows.setdefault(Instance(record["problem"], record["dim"]), {})
            row[record["algorithm"]] = record
        present = {name for row in self._rows.values() for name in row}
        self.algorithms = [name for name in algorithms if name in present]
        self.instances = list(self._rows)
        self.header = ["Problem", "D", *self.algorithms]

    def cells(self, instance: Instance, show: Callable[[Record], Cell]) -> list[Cell]:
        row = self._rows[instance]
        return [show(row[name]) if name in row else numeric(ABSENT) for name in self.algorithms]

    def rows(self, show: Callable[[Record], Cell]) -> list[list[Cell]]:
        return [
            [Cell(one.problem), numeric(str(one.dim)), *self.cells(one, show)]
            for one in self.instances
        ]
