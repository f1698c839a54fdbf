"""Digests of what each released revision computes. Never change a line of fingerprints.txt.

They show that nothing has changed, not that it is right; the other tests do that.
"""

import hashlib
from pathlib import Path

_LINES = Path(__file__).with_suffix(".txt").read_text().splitlines()
_RELEASED = dict(line.rsplit(maxsplit=1) for line in _LINES)


def assert_as_released(name, revision, *arrays):
    content = b"".join(array.astype("<f8").tobytes() for array in arrays)
    key, digest = f"{name} {revision}", hashlib.sha256(content).hexdigest()[:12]
    assert key in _RELEASED, f"add this line to fingerprints.txt: {key} {digest}"
    assert digest == _RELEASED[key], f"{name} gives other results: undo that, or raise its revision"
