import itertools

import pytest

import parallel_gwo as pgwo
from tests.analysis.made_up import write_store


@pytest.fixture
def analyse(tmp_path):
    """Make a store of the given cases, and open it."""
    numbers = itertools.count()

    def make(*cases, **keywords):
        return pgwo.Analysis(write_store(tmp_path / f"store{next(numbers)}", cases), **keywords)

    return make
