import compileall
import gc
import os
import signal
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest
from hypothesis import settings

from parallel_gwo.cli.main import main

pytest.register_assert_rewrite("tests.faults")
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")
# A shell's `&` starts the tests with Ctrl-C ignored, and their child processes would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)


def pytest_configure(config):
    """Under PYTHONDONTWRITEBYTECODE, every child process would compile the package afresh."""
    if not hasattr(config, "workerinput"):
        compileall.compile_dir(Path(__file__).parent.parent / "parallel_gwo", quiet=2)


def pytest_collection_finish():
    """Compiling makes objects by the million, and each collection would search all the tests'."""
    gc.freeze()
    gc.set_threshold(50_000)


@pytest.fixture(scope="session", autouse=True)
def _own_environment(tmp_path_factory):
    """Child processes import this checkout, and no test meets the user's standing cluster."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PYTHONPATH", str(Path(__file__).parent.parent), prepend=os.pathsep)
        patch.setenv("PGWO_CLUSTER_DIR", str(tmp_path_factory.mktemp("state") / "cluster"))
        yield


@pytest.fixture
def here(tmp_path, monkeypatch):
    """An empty working folder."""
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def command(here, monkeypatch, capsys):
    """Runs `pgwo` in this process."""

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["pgwo", *map(str, arguments)])
        capsys.readouterr()
        with pytest.raises(SystemExit) as leaving:
            main()
        out, err = capsys.readouterr()
        return SimpleNamespace(status=leaving.value.code, out=out, err=err)

    return run
