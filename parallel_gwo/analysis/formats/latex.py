"""A table in LaTeX: plain ASCII that needs only booktabs and longtable."""

import unicodedata
from collections.abc import Iterable

from parallel_gwo.analysis.tables.layout import Cell, Table
from parallel_gwo.analysis.wording import column_blocks, one_line, wrap

# Widths are in digits of \footnotesize. The line is 18 cm.
_LINE_WIDTH, _COLUMN_GAP = 118, 2
_LEAST_HEADING_WIDTH, _KEY_WIDTH, _TEXT_WIDTH = 16, 28, 44

_GREEK = "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi"
_GREEK_NAMES = {
    **dict(zip("αβγδεζηθικλμνξ", _GREEK.split(), strict=True)),
    **{"π": "pi", "ρ": "rho", "σ": "sigma", "τ": "tau", "φ": "phi", "χ": "chi", "ψ": "psi"},
    **{"ω": "omega", "Γ": "Gamma", "Δ": "Delta", "Λ": "Lambda", "Σ": "Sigma", "Ω": "Omega"},
}
_SIGN_NAMES = {"±": "pm", "×": "times", "∞": "infty", "≤": "leq", "≥": "geq", "†": "dagger"}
_SYMBOLS = {
    **{sign: f"\\{sign}" for sign in "&%#_{}"},
    **{sign: f"$\\{name}$" for sign, name in (_GREEK_NAMES | _SIGN_NAMES).items()},
    **{sign: f"${sign}$" for sign in "<>|"},
    "$": r"$\$$",  # in text it would come from a bitmap font
    # In braces, these cannot become an argument of \\ or part of a ligature.
    **{sign: f"{{{sign}}}" for sign in "[]*"},
    **{"\\": r"$\backslash$", "~": r"\~{}", "^": r"\^{}", "`": r"\`{}", '"': "''"},
    **{"−": "$-$", "–": "--", "—": "---", "…": r"\dots{}", "²": "$^2$", "’": "'"},
    **{"ß": r"\ss{}", "ø": r"\o{}", "Ø": r"\O{}", "æ": r"\ae{}", "ł": r"\l{}", "Ł": r"\L{}"},
}
_ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327",
        "`'^~=u.\"rHvc",
        strict=True,
    )
)


def _character(character: str) -> str:
    if character in _SYMBOLS or character.isascii():
        return _SYMBOLS.get(character, character)
    decomposed = unicodedata.normalize("NFD", character)
    letter, accent = decomposed[0], decomposed[1:]
    if letter.isascii() and letter.isalpha() and accent in _ACCENTS:
        return f"\\{_ACCENTS[accent]}{{{letter}}}"
    # pdfLaTeX stops at a character that it has no font for.
    return f"{{[}}U+{ord(character):04X}{{]}}"


def escape(text: str) -> str:
    plain = unicodedata.normalize("NFC", one_line(text)).replace("--", "-\0-").replace("--", "-\0-")
    return "".join(map(_character, plain)).replace("\0", "{}")


def _stack(lines: list[str], placing: str, align: str) -> str:
    if len(lines) == 1:
        return lines[0]
    body = r"\\".join(lines)
    return rf"\begin{{tabular}}[{placing}]{{@{{}}{align}@{{}}}}{body}\end{{tabular}}"


def _cell(cell: Cell, lines: list[str]) -> str:
    texts = [escape(line.replace("-", "−") if cell.is_number else line) for line in lines]
    return _stack([rf"\textbf{{{text}}}" if cell.is_bold else text for text in texts], "t", "l")


def _column(table: Table, column: int) -> tuple[list[str], str, int]:
    """A column's heading and cells, its alignment and its width."""
    limit = _KEY_WIDTH if column < table.key_columns else _TEXT_WIDTH
    cells = [row[column] for row in table.rows]
    wrapped = [wrap(cell.text, limit) for cell in cells]
    width = max(len(line) for lines in wrapped for line in lines)
    heading = wrap(table.header[column], max(width, _LEAST_HEADING_WIDTH))
    align = "r" if table.is_numeric(column) else "l"
    texts = [_stack([escape(line) for line in heading], "b", align), *map(_cell, cells, wrapped)]
    return texts, align, max(width, *map(len, heading)) + _COLUMN_GAP


def to_latex(table: Table) -> str:
    texts, aligns, widths = zip(*(_column(table, k) for k in range(len(table.header))), strict=True)
    lines = [
        r"% Needs \usepackage{booktabs,longtable}.",
        r"\begingroup\footnotesize\setlength{\tabcolsep}{4pt}\setlength{\LTcapwidth}{\linewidth}",
    ]
    for part, block in enumerate(column_blocks(widths, table.key_columns, _LINE_WIDTH)):
        heading, *rows = (
            " & ".join(cells) + r" \\" for cells in zip(*(texts[k] for k in block), strict=True)
        )
        head = [r"\toprule", heading, r"\midrule"]
        caption = f"{escape(table.title)}. {'Continued.' if part else escape(table.caption)}"
        if part:
            lines.append(r"\addtocounter{table}{-1}")
        lines += [
            rf"\begin{{longtable}}{{{''.join(aligns[k] for k in block)}}}",
            rf"\caption{'[]' * bool(part)}{{{caption}}} \\",
            *(*head, r"\endfirsthead", *head, r"\endhead", r"\bottomrule", r"\endfoot"),
            *("\\midrule\n" * (index in table.rules_above) + row for index, row in enumerate(rows)),
            r"\end{longtable}",
        ]
    return "\n".join([*lines, r"\endgroup", ""])


def latex_document(title: str, names: Iterable[str]) -> str:
    """A document that sets the named tables, which stand beside it."""
    lines = [
        r"\documentclass{article}",
        r"\usepackage[a4paper,margin=15mm]{geometry}",
        r"\usepackage{booktabs,longtable}",
        r"\begin{document}",
        rf"\section*{{{escape(title)}}}",
        *(rf"\input{{./{name}.tex}}" for name in names),
        r"\end{document}",
    ]
    return "\n".join([*lines, ""])
