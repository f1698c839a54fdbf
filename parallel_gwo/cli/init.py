"""`pgwo init`."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from parallel_gwo.core.errors import InputError

_STARTER = Path(__file__).parent / "starter"


def init(
    place: Annotated[
        Path, typer.Argument(metavar="PATH", help="A folder, or a name ending in .toml.")
    ] = Path(),
) -> None:
    """Write a sweep file and a problem of your own to start from."""
    sweep = place if place.suffix.lower() == ".toml" else place / "sweep.toml"
    model = sweep.with_name("model.py")
    if sweep.exists():
        raise InputError(f"{sweep} exists already and was left alone; give another name or folder")
    text = (_STARTER / "sweep.toml").read_text(encoding="utf-8")
    example = (_STARTER / "model.py").read_text(encoding="utf-8")
    try:
        sweep.parent.mkdir(parents=True, exist_ok=True)
        if model.exists():  # the user's own, which may define anything
            sweep.write_text(text.replace(', "model.py:problem"', ""), encoding="utf-8")
            written = str(sweep)
        else:
            model.write_text(example, encoding="utf-8")
            sweep.write_text(text, encoding="utf-8")
            written = f"{sweep} and {model}"
    except OSError as error:
        raise InputError(f"cannot write {sweep}: {error.strerror}; give another folder") from None
    print(f"Wrote {written}. Next: pgwo run {shlex.quote(str(sweep))} --out results")
