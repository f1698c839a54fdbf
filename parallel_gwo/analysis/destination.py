"""The report's folder, which is replaced as a whole or not at all."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from parallel_gwo.core.errors import InputError

PAGE, TABLES, FIGURES = "index.html", "tables", "figures"
# In the head of the page; it tells an earlier report from a folder of the user's.
SIGNATURE = '<meta name="generator" content="parallel-gwo">'
_MADE_BY_FILE_BROWSERS = (".DS_Store", "Thumbs.db", "desktop.ini")


def _is_report(folder: Path) -> bool:
    if not (folder / PAGE).is_file():
        return False
    with (folder / PAGE).open("rb") as page:
        return SIGNATURE.encode() in page.read(1024)


def _check_replaceable(folder: Path, is_default: bool) -> None:
    if not folder.exists():
        return
    if folder.is_dir():
        others = {path.name for path in folder.iterdir()}.difference(_MADE_BY_FILE_BROWSERS)
        if _is_report(folder):
            others = set() if is_default else others - {PAGE, TABLES, FIGURES}
        if not others and not Path.cwd().is_relative_to(folder):
            return
        fault = f"holds {min(others)!r}" if others else "is the working folder"
    else:
        fault = "is a file"
    raise InputError(
        f"output is {str(folder)!r}, which {fault}; a report replaces its whole folder, so name a "
        "new one as the output",
        "output",
    )


@contextmanager
def replacing(folder: Path, is_default: bool) -> Iterator[Path]:
    """An empty draft folder that takes the place of `folder` once it is whole."""
    try:
        folder = folder.resolve()
        _check_replaceable(folder, is_default)
        folder.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(".partial", f".{folder.name}.", folder.parent) as scratch:
            draft, earlier = Path(scratch, "new"), Path(scratch, "old")
            draft.mkdir()
            yield draft
            try:
                if folder.exists():
                    folder.rename(earlier)
                draft.rename(folder)
            finally:
                if earlier.exists() and not folder.exists():
                    earlier.rename(folder)
    except OSError as error:
        raise InputError(
            f"cannot write the report to {folder}: {error.strerror or error}; name a folder that "
            "you can write to as the output",
            "output",
        ) from None
