"""A user's Python file with all that it needs from its folder, ready to travel to any worker."""

import ast
import atexit
import hashlib
import importlib
import shutil
import sys
import tempfile
import threading
import traceback
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType
from typing import Any

from parallel_gwo.core.errors import InputError, describe, suggest

MOST_BYTES = 64 * 2**20


@dataclass(frozen=True)
class Bundle:
    folder: str  # where the files were found, on the machine that read the sweep
    main: str
    files: dict[str, bytes]  # by their paths within the folder
    digest: str

    def get(self, name: str) -> Any:
        """The object called `name` in the main file."""
        module = activate(self)
        if not hasattr(module, name):
            hint = suggest(name, [known for known in vars(module) if not known.startswith("_")])
            raise InputError(f"{self.main} defines no {name!r}; {hint}", "name")
        return getattr(module, name)


def is_reference(name: object) -> bool:
    return isinstance(name, str) and (".py:" in name.lower() or name.lower().endswith(".py"))


def split_reference(reference: str) -> tuple[str, str]:
    """`dir/model.py:problem` as its path, with forward slashes, and its name."""
    path, _, name = reference.strip().replace("\\", "/").rpartition(":")
    if not path or not name.strip().isidentifier():
        raise InputError(f"{reference!r} names no object; write it as file.py:name", "name")
    return Path(path).as_posix(), name.strip()


def _imported_names(source: bytes) -> Iterator[str]:
    try:
        tree = ast.parse(source)
    except (SyntaxError, ValueError):
        return  # importing it gives the better message
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name.partition(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
            yield node.module.partition(".")[0]


def _neighbours(folder: Path, source: bytes) -> Iterator[Path]:
    for name in set(_imported_names(source)) - {"parallel_gwo"}:
        if (folder / f"{name}.py").is_file():
            yield folder / f"{name}.py"
        elif (folder / name).is_dir():
            yield from (folder / name).rglob("*.py")


def collect(path: Path, extras: Iterable[Path] = ()) -> Bundle:
    """Read `path`, the neighbours that it imports, at any depth, and those `extras` beside it."""
    if not path.is_file():
        raise InputError(f"there is no file {path}; paths are relative to the sweep file", "name")
    folder = path.parent
    files: dict[str, bytes] = {}
    waiting, size = [path, *(extra for extra in extras if extra.is_relative_to(folder))], 0
    while waiting:
        file = waiting.pop()
        name = file.relative_to(folder).as_posix()
        if name in files:
            continue
        try:
            size += file.stat().st_size
            if size > MOST_BYTES:
                raise InputError(
                    f"{path.name} and its files pass {MOST_BYTES // 2**20} MB at {name}; "
                    "let workers read large data from a shared disk",
                    "files",
                )
            files[name] = file.read_bytes()
        except OSError as error:
            raise InputError(f"cannot read {file}: {error.strerror}", "name") from None
        if file.suffix == ".py":
            waiting.extend(_neighbours(folder, files[name]))
    digest = hashlib.sha256(path.name.encode())
    for name, content in sorted(files.items()):
        # A checkout on Windows is the same program.
        text = content.replace(b"\r\n", b"\n") if name.endswith(".py") else content
        digest.update(name.encode() + b"\0" + hashlib.sha256(text).digest())
    return Bundle(str(folder), path.name, files, digest.hexdigest())


@dataclass
class _Loaded:
    folder: str
    modules: dict[str, ModuleType]
    main: ModuleType | None = None


_loaded: dict[tuple[str, str], _Loaded] = {}
_lock = threading.RLock()
_active: _Loaded | None = None


def _place(bundle: Bundle) -> str:
    """The user's own folder if it is here and unchanged; else a private copy of the bundle."""
    try:
        if all(
            Path(bundle.folder, name).read_bytes() == text for name, text in bundle.files.items()
        ):
            return bundle.folder
    except OSError:
        pass
    folder = tempfile.mkdtemp(prefix="pgwo-code-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    for name, content in bundle.files.items():
        Path(folder, name).parent.mkdir(parents=True, exist_ok=True)
        Path(folder, name).write_bytes(content)
    return folder


def _is_from(module: ModuleType, top: str, folder: str) -> bool:
    places = [getattr(module, "__file__", None), *getattr(module, "__path__", ())]
    homes = (Path(folder, top), Path(folder, f"{top}.py"))
    return any(place and Path(place).is_relative_to(home) for place in places for home in homes)


def _switch_to(loaded: _Loaded, bundle: Bundle) -> None:
    """Make imports find this bundle's modules, not an older edit's or another sweep's."""
    global _active
    tops = {name.partition("/")[0].removesuffix(".py") for name in bundle.files}
    for name, module in list(sys.modules.items()):
        if (top := name.partition(".")[0]) in tops:
            owners = [one for one in _loaded.values() if _is_from(module, top, one.folder)]
            if owners:
                owner = _active if _active in owners else owners[0]
                if owner is not None and owner is not loaded and owner.main is not None:
                    owner.modules.setdefault(name, module)
                del sys.modules[name]
    sys.modules.update(loaded.modules)
    sys.path[:] = [loaded.folder, *(entry for entry in sys.path if entry != loaded.folder)]
    importlib.invalidate_caches()
    _active = loaded


def _execute(loaded: _Loaded, bundle: Bundle) -> ModuleType:
    name = bundle.main.removesuffix(".py")
    if name in sys.modules or name in sys.stdlib_module_names:
        name = f"_pgwo_{bundle.digest[:12]}"
    module = sys.modules[name] = ModuleType(name)
    module.__file__ = str(Path(loaded.folder, bundle.main))
    # Python reuses bytecode after an edit that keeps a file's size and second.
    writes_none, sys.dont_write_bytecode = sys.dont_write_bytecode, True
    try:
        exec(compile(bundle.files[bundle.main], module.__file__, "exec"), vars(module))
    except (Exception, SystemExit) as error:
        del sys.modules[name]
        place = place_of(error, loaded.folder) or bundle.main
        raise InputError(f"loading {place} raised {describe(error)}", "name") from error
    finally:
        sys.dont_write_bytecode = writes_none
    return module


def activate(bundle: Bundle) -> ModuleType:
    """The bundle's main module, run once in each process."""
    key = (bundle.folder, bundle.digest)
    with _lock:
        is_new = key not in _loaded
        if is_new:
            _loaded[key] = _Loaded(_place(bundle), {})
        loaded = _loaded[key]
        if _active is not loaded:
            _switch_to(loaded, bundle)
        if is_new:
            try:
                loaded.main = _execute(loaded, bundle)
            finally:
                if loaded.main is None:
                    del _loaded[key]
        if loaded.main is None:
            raise InputError(
                f"{bundle.main} starts a sweep when it is loaded; "
                'put that call under `if __name__ == "__main__":`'
            )
        return loaded.main


def place_of(error: BaseException, folder: str | None = None) -> str:
    """The last line of users' code that `error` passed through, as `file.py, line n`."""
    folders = [folder] if folder else [loaded.folder for loaded in list(_loaded.values())]
    for frame in reversed(traceback.extract_tb(error.__traceback__)):
        path = Path(frame.filename)
        is_library = "site-packages" in path.parts or "parallel_gwo" in path.parts
        for home in folders:
            if path.is_relative_to(home) and not is_library:
                return f"{path.relative_to(home).as_posix()}, line {frame.lineno}"
    return ""
