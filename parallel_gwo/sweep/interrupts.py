"""Ctrl-C and SIGTERM as a request to stop, so that they never cut a write to the store short."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager


class Interrupts:
    def __init__(self) -> None:
        self.requested = threading.Event()
        self._may_raise = False

    def _handle(self, *_: object) -> None:
        if not self.requested.is_set():
            self.requested.set()
        if self._may_raise:
            self._may_raise = False
            raise KeyboardInterrupt

    @contextmanager
    def deferred(self) -> Iterator[None]:
        """Signals only set `requested`. Only the main thread gets signals."""
        if threading.current_thread() is not threading.main_thread():
            yield
            return
        before = {
            kind: signal.signal(kind, self._handle) for kind in (signal.SIGINT, signal.SIGTERM)
        }
        try:
            yield
        finally:
            for kind, handler in before.items():
                signal.signal(kind, signal.SIG_DFL if handler is None else handler)

    @contextmanager
    def allowed(self) -> Iterator[None]:
        """A signal raises KeyboardInterrupt in here, for work that never looks at `requested`."""
        self._may_raise = True
        try:
            if self.requested.is_set():
                raise KeyboardInterrupt
            yield
        finally:
            self._may_raise = False
