"""Writing a user's file, with errors that say what to do."""

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path
from typing import IO

from simopt_rsm.errors import ProblemError
from simopt_rsm.validation import Rule

_NAME = Rule("a file name", lambda v: isinstance(v, str | os.PathLike) and bool(os.fspath(v)))


@contextlib.contextmanager
def writing(path: str | os.PathLike[str], mode: str = "w") -> Iterator[IO[str]]:
    _NAME.check("The path", path)
    try:
        with open(
            Path(path).expanduser(), mode, encoding="utf-8", errors="backslashreplace", newline=""
        ) as file:
            yield file
    except OSError as problem:
        raise ProblemError(
            f"Can't write {os.fspath(path)!r}: {problem.strerror or problem}. "
            "Give the name of a file in a folder that exists and that you may write to."
        ) from None


def require_writable(path: str | os.PathLike[str]) -> None:
    """Fail now if writing would fail later, and leave the file as it is."""
    file = Path(path).expanduser()
    existed = os.path.lexists(file)
    with writing(path, "a"):
        pass
    if not existed:
        file.unlink()
