"""A paper's figures, read from a CSV file as people save them, and matched to a sweep's labels."""

import csv
import io
import math
import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from difflib import get_close_matches
from pathlib import Path

from parallel_gwo.core.errors import InputError, suggest
from parallel_gwo.core.options import Choice, Count
from parallel_gwo.sweep.text_file import read_text

# A case's algorithm label, problem label and dimension.
CaseLabels = tuple[str, str, int]

_MOST_BYTES = 2**24
_REQUIRED = ("algorithm", "problem", "mean")
_OPTIONAL = ("dim", "deviation", "runs", "quantity", "statistic", "table", "misprint", "note")
_OTHER_NAMES = {
    **dict.fromkeys(("std", "sd", "stdev", "stddev", "standarddeviation"), "deviation"),
    **dict.fromkeys(("d", "dims", "dimension", "dimensions"), "dim"),
    "notes": "note",
}
_QUANTITY = Choice("quantity", "value", "", ("value", "error", "penalised"))
_STATISTIC = Choice("statistic", "mean", "", ("mean", "best"))
_DIM, _RUNS = Count("dim", None, ""), Count("runs", None, "", most=10**7)
_NOT_GIVEN = ("", "-", "--", "na", "n/a", "#n/a", "nan", "null", "none")
_DASHES = str.maketrans(dict.fromkeys("−‐‑‒–—", "-"))
_PLAIN_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d{1,4})?")
_COULD_BE_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")


@dataclass(frozen=True)
class PublishedFigure:
    """One cell of a paper's table."""

    line: int
    algorithm: str
    problem: str
    dim: int | None
    printed: str
    mean: float | None  # None where the paper gives no number, or misprints it
    rounding: float  # how far the unrounded figure may be from `mean`
    deviation: float | None
    runs: int | None
    quantity: str
    statistic: str
    table: str
    misprint: str
    note: str
    printed_deviation: str = ""


def _column_name(heading: str) -> str:
    name = re.sub(r"[\W_]", "", heading.casefold())
    return _OTHER_NAMES.get(name, name)


def _find_header(path: Path, lines: list[str]) -> tuple[int, str, list[str]]:
    """The header's position, the delimiter and the columns. Titles may stand above it."""
    nearest: list[str] = []
    for index, line in enumerate(lines):
        for delimiter in ",;\t|":
            names = [_column_name(heading) for heading in line.split(delimiter)]
            found = [name for name in _REQUIRED if name in names]
            if len(found) == len(_REQUIRED):
                return index, delimiter, names
            nearest = max(nearest, found, key=len)
    missing = ", ".join(name for name in _REQUIRED if name not in nearest)
    raise InputError(
        f"{path} has no column named {missing}; save it as CSV with the header "
        "algorithm,problem,mean and a row for each figure"
    )


def _check_columns(names: list[str]) -> None:
    """Other columns are the user's own, but a misspelt one would change verdicts unseen."""
    absent = [name for name in _OPTIONAL if name not in names]
    for name in names:
        if name in _REQUIRED + _OPTIONAL:
            if names.count(name) > 1:
                raise InputError(f"the column {name!r} is there twice; keep one")
        elif meant := get_close_matches(name, absent, n=1, cutoff=0.8):
            raise InputError(f"there is a column {name!r}; did you mean {meant[0]!r}?")


def _read_rows(path: Path) -> dict[int, dict[str, str]]:
    """Each row's cells, by the line that it starts on."""
    lines = read_text(path, _MOST_BYTES).split("\n")
    header, delimiter, names = _find_header(path, lines)
    body = io.StringIO("\n".join(lines[header + 1 :]))
    reader = csv.reader(body, delimiter=delimiter, skipinitialspace=True)
    rows, line = {}, header + 1
    try:
        _check_columns(names)
        line += 1
        for cells in reader:
            row = dict(zip(names, (" ".join(cell.split()) for cell in cells), strict=False))
            is_remark = len(cells) > 0 and cells[0].startswith("#") and not row.get("mean")
            if any(cell.strip() for cell in cells[len(names) :]) and not is_remark:
                raise InputError(
                    f"{lines[line - 1]!r:.100} has {len(cells)} cells under {len(names)} columns; "
                    f'put "quotes" around a label or number that holds a {delimiter!r}'
                )
            if any("\n" in cell and cell.count(delimiter) >= len(names) - 1 for cell in cells):
                raise InputError(f"{lines[line - 1]!r:.100} opens a quote; close it on that line")
            is_header = all(_column_name(row.get(name, "")) == name for name in _REQUIRED)
            if any(row.values()) and not is_header and not is_remark:
                rows[line] = row
            line = header + reader.line_num + 2
    except (InputError, csv.Error) as error:
        raise InputError(f"{path}:{line}: {error}") from None
    return rows


def _tidy_number(text: str) -> str:
    """A typeset number in ASCII, with its points and commas as they were."""
    text = re.sub(r"(?<=10)(?=[⁻⁺⁰¹²³⁴-⁹])", "^", text)
    text = unicodedata.normalize("NFKC", text).translate(_DASHES).lower()
    text = re.sub(r"[\s'’]", "", text).replace("∞", "inf")
    return re.sub(r"[×x*·]10\^\{?([+-]?\d+)\}?$", r"e\1", text)


def _decimal_marks(numbers: Iterable[str]) -> set[str]:
    """The decimal marks of those numbers that can be read in only one way."""
    marks = set()
    for text in map(_tidy_number, numbers):
        found = re.findall("[.,]", text)
        if found and found.count(found[-1]) == 1 and not _COULD_BE_THOUSANDS.fullmatch(text):
            marks.add(found[-1])
    return marks


def _read_number(name: str, given: str, marks: set[str]) -> tuple[float | None, float]:
    """A cell's number, and how far rounding may have moved it."""
    text = _tidy_number(given)
    if text in _NOT_GIVEN:
        return None, 0.0
    if re.fullmatch(r"[+-]?inf(inity)?", text):
        return float(text), 0.0
    if _COULD_BE_THOUSANDS.fullmatch(text):
        is_clear = marks == {","} if "," in text else marks != {","}
        if not is_clear:
            whole, decimal = re.sub("[.,]", "", text), text.replace(",", ".")
            raise InputError(
                f"{name} is {given!r}, which could be {whole} or {decimal}; write {whole} or "
                f"{decimal}e0"
            )
    elif grouped := re.match(r"[+-]?[1-9]\d{0,2}([.,])\d{3}(\1\d{3})*(?!\1|\d|e)", text):
        text = text.replace(grouped[1], "")
    text = text.replace(",", ".")
    if not _PLAIN_NUMBER.fullmatch(text):
        remedy = "write one number, such as 1.5e-3, or give a reason under `misprint`"
        if "±" in text:
            remedy = "put the deviation in a column named `deviation`"
        raise InputError(f"{name} is {given!r:.80}; {remedy}")
    number = Decimal(text)
    last_place = int(number.as_tuple().exponent)
    if not number and ("e" in text or "." not in text):
        return 0.0, 0.0  # such a format would have shown any other value
    if text.lstrip("+-").isdigit():
        last_place = min(0, number.adjusted() - 3)  # tables print 3 for 3.000
    return float(number), float(Decimal("0.5").scaleb(last_place))


def _read_count(option: Count, given: str) -> int | None:
    text = _tidy_number(given)
    if text in _NOT_GIVEN:
        return None
    # A count has no fraction, so 1,000 and 1.000 are a thousand.
    is_grouped = _COULD_BE_THOUSANDS.fullmatch(text)
    return option.read(re.sub("[.,]", "", text) if is_grouped else text.replace(",", "."))


def _read_figure(line: int, row: dict[str, str], marks: set[str]) -> PublishedFigure:
    cell = defaultdict(str, row)
    for name in ("algorithm", "problem"):
        if not cell[name]:
            raise InputError(f"{name} is empty; give the sweep's label in every row")
    mean, rounding, deviation = None, 0.0, None
    if not cell["misprint"]:
        mean, rounding = _read_number("mean", cell["mean"], marks)
        deviation, _ = _read_number("deviation", cell["deviation"], marks)
    if deviation is not None and deviation < 0:
        raise InputError(
            f"deviation is {cell['deviation']!r}; use 0 or more, or give a reason under `misprint`"
        )
    return PublishedFigure(
        line=line,
        algorithm=cell["algorithm"],
        problem=cell["problem"],
        dim=_read_count(_DIM, cell["dim"]),
        printed=cell["mean"],
        mean=mean,
        rounding=rounding if math.isfinite(rounding) else 0.0,
        deviation=deviation,
        runs=_read_count(_RUNS, cell["runs"]),
        quantity=_QUANTITY.read(cell["quantity"].lower().replace("ized", "ised") or "value"),
        statistic=_STATISTIC.read(cell["statistic"] or "mean"),
        table=cell["table"],
        misprint=cell["misprint"],
        note=cell["note"],
        printed_deviation=cell["deviation"],
    )


def read_published(path: Path) -> list[PublishedFigure]:
    rows = _read_rows(path)
    if not rows:
        raise InputError(f"{path} has a header and no figures; add a row for each")
    sound = [row for row in rows.values() if not row.get("misprint")]
    marks = _decimal_marks(row.get(name, "") for row in sound for name in ("mean", "deviation"))
    figures = []
    for line, row in rows.items():
        try:
            figures.append(_read_figure(line, row, marks))
        except InputError as error:
            raise InputError(f"{path}:{line}: {error}") from None
    return figures


def _loose(label: str) -> str:
    return "".join(unicodedata.normalize("NFKC", label).casefold().split())


def match_published(
    figures: Sequence[PublishedFigure], cases: Sequence[CaseLabels], file_name: str
) -> list[CaseLabels | None]:
    """Each figure's case, or None. Letter case and spaces count only where labels need them."""
    index = defaultdict(list)
    for case in cases:
        index[_loose(case[0]), _loose(case[1])].append(case)
    matches: list[CaseLabels | None] = []
    for figure in figures:
        near = index.get((_loose(figure.algorithm), _loose(figure.problem)), [])
        near = [case for case in near if figure.dim in (None, case[2])]
        found = [case for case in near if case[:2] == (figure.algorithm, figure.problem)] or near
        if len(found) > 1:
            dims = sorted({case[2] for case in found})
            remedy = f"give its dim, one of {dims}" if dims[1:] else "spell its labels exactly"
            raise InputError(
                f"{file_name}:{figure.line}: {figure.algorithm!r} on {figure.problem!r} fits "
                f"{len(found)} cases of the sweep; {remedy}",
                "published",
            )
        matches.append(found[0] if found else None)
    if figures and not any(matches):
        raise InputError(
            f"no row of {file_name} matches a case of the sweep. On line {figures[0].line}, "
            f"{explain_mismatch(figures[0], cases)}",
            "published",
        )
    return matches


def explain_mismatch(figure: PublishedFigure, cases: Sequence[CaseLabels]) -> str:
    """The first of a figure's labels that the sweep lacks, with a remedy."""
    for position, name in enumerate(("algorithm", "problem")):
        given = getattr(figure, name)
        known = dict.fromkeys(str(case[position]) for case in cases)
        cases = [case for case in cases if _loose(str(case[position])) == _loose(given)]
        if not cases:
            return f"{name} is {given!r}; {suggest(given, known)}"
    return f"dim is {figure.dim}; use one of {', '.join(str(case[2]) for case in cases)}"
