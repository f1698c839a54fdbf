"""The report as one HTML page, with no script and nothing to fetch."""

import base64
import re
from collections.abc import Sequence
from typing import NamedTuple

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup, escape

from parallel_gwo._version import __version__
from parallel_gwo.analysis.destination import SIGNATURE
from parallel_gwo.analysis.notices import notices
from parallel_gwo.analysis.study import Study
from parallel_gwo.analysis.tables.layout import Table
from parallel_gwo.analysis.wording import column_blocks, one_line, wrap
from parallel_gwo.core.errors import counted

# In characters of a table.
_HEADING_WIDTH, _KEY_WIDTH, _COLUMN_GAP, _LINE_WIDTH = 22, 48, 3, 170


class Picture(NamedTuple):
    name: str
    title: str
    caption: str
    png: bytes
    inches: tuple[float, float]


def _with_code(text: str) -> Markup:
    """Text with its `backquoted` parts as code."""
    parts = enumerate(text.split("`"))
    return Markup().join(Markup("<code>%s</code>") % part if k % 2 else part for k, part in parts)


def _heading(text: str) -> Markup:
    """A long label may break after its bracket."""
    is_long = len(wrap(text, _HEADING_WIDTH)) > 1
    return escape(one_line(text)).replace("(", Markup("(<wbr>" if is_long else "("))


def _blocks(table: Table) -> list[list[int]]:
    """Many columns of numbers are split, as in a paper. Columns of text wrap instead."""
    columns = range(len(table.header))
    if not all(map(table.is_numeric, columns[table.key_columns :])):
        return [list(columns)]
    widths = []
    for column, heading in enumerate(table.header):
        texts = [*re.split("[ (]", heading), *(row[column].text for row in table.rows)]
        widths.append(min(max(map(len, texts)), _KEY_WIDTH) + _COLUMN_GAP)
    return column_blocks(widths, table.key_columns, _LINE_WIDTH)


def _facts(study: Study) -> list[str]:
    problems = {labels[1:] for labels in study.samples}
    runs = sum(len(sample.runs) for sample in study.samples.values())
    facts = [counted(len(study.algorithms), "algorithm"), counted(len(problems), "problem")]
    facts.append(counted(runs, "finished run"))
    return facts + [f"control: {study.control}"] * (len(study.algorithms) > 1)


def render_page(study: Study, sections: Sequence[tuple[str, str, list[Table | Picture]]]) -> str:
    environment = Environment(
        loader=PackageLoader("parallel_gwo.analysis", "formats"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "base64": lambda content: base64.b64encode(content).decode(),
        "blocks": _blocks,
        "code": _with_code,
        "heading": _heading,
    }
    environment.tests["table"] = lambda item: isinstance(item, Table)
    return environment.get_template("page.html").render(
        signature=Markup(SIGNATURE),
        title=study.title,
        facts=_facts(study),
        notices=notices(study),
        sections=sections,
        sweep_text=study.results.note("sweep").get("text", ""),
        environments=study.results.environments,
        version=__version__,
    )
