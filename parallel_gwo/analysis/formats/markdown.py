"""A table in GitHub's Markdown."""

import re

from parallel_gwo.analysis.tables.layout import Cell, Table
from parallel_gwo.analysis.wording import one_line

# Entities for these, since not every renderer honours a backslash before them.
_ENTITIES = str.maketrans({"&": "&amp;", "<": "&lt;", ">": "&gt;"})


def escape(text: str) -> str:
    return re.sub(r"[\\`*_\[\]|~$]", r"\\\g<0>", one_line(text)).translate(_ENTITIES)


def _cell(cell: Cell) -> str:
    return f"**{escape(cell.text)}**" if cell.is_bold else escape(cell.text)


def to_markdown(table: Table) -> str:
    lines = [
        map(escape, table.header),
        ("--:" if table.is_numeric(column) else ":--" for column in range(len(table.header))),
        *(map(_cell, row) for row in table.rows),
    ]
    body = "".join(f"| {' | '.join(line)} |\n" for line in lines)
    return f"**{escape(table.title)}.** {escape(table.caption)}\n\n{body}"
