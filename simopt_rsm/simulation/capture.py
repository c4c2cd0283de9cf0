"""What a model prints, kept from the terminal and cut to its last lines."""

import collections
import sys
import threading
from collections.abc import Iterable
from typing import Any

MOST_CHARACTERS = 2000
MOST_LINES = 20


class _Thread(threading.local):
    capture: "Capture | None" = None


_THREAD = _Thread()
# `print` keeps no hold on its stream, so one that another thread is using must outlive the run.
_STAND_INS: collections.deque["_Diverted"] = collections.deque(maxlen=32)


class Capture:
    """While entered, it takes what this thread writes to `sys.stdout` and `sys.stderr`."""

    def __init__(self) -> None:
        self._pieces: list[str] = []
        self._size = 0

    def __enter__(self) -> None:
        self._before = sys.stdout, sys.stderr, _THREAD.capture
        sys.stdout, sys.stderr, _THREAD.capture = _stand_in(sys.stdout), _stand_in(sys.stderr), self

    def __exit__(self, *exception: object) -> None:
        sys.stdout, sys.stderr, _THREAD.capture = self._before

    def add(self, text: str) -> None:
        self._pieces.append(text)
        self._size += len(text)
        if self._size > 8 * MOST_CHARACTERS:
            self._pieces, self._size = ["".join(self._pieces)[-MOST_CHARACTERS:]], MOST_CHARACTERS

    def tail(self) -> str:
        lines = "".join(self._pieces)[-MOST_CHARACTERS:].splitlines()
        return "\n".join(lines[-MOST_LINES:])


class _Diverted:
    """A stream's stand-in. It passes text on, unless the writer's thread is making a run."""

    def __init__(self, stream: Any) -> None:
        self._stream = stream

    def write(self, text: str) -> int:
        if not isinstance(text, str):
            raise TypeError(f"write() argument must be str, not {type(text).__name__}")
        if text and _THREAD.capture:
            _THREAD.capture.add(text)
        elif text and self._stream is not None:
            self._stream.write(text)
        return len(text)

    def writelines(self, lines: Iterable[str]) -> None:
        self.write("".join(lines))

    def flush(self) -> None:
        if not _THREAD.capture and self._stream is not None:
            self._stream.flush()

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)


def _stand_in(stream: Any) -> _Diverted:
    for each in reversed(_STAND_INS):
        if each is stream or each._stream is stream:
            return each
    _STAND_INS.append(made := _Diverted(stream))
    return made
