"""The journal's SQLite file: its format, its lock, and all that can be wrong with it."""

import contextlib
import os
import struct
import sys
import weakref
from collections.abc import Iterator
from pathlib import Path
from typing import IO, TYPE_CHECKING
from urllib.parse import quote

from simopt_rsm.errors import ProblemError

if TYPE_CHECKING:
    from sqlite3 import Connection

FORMAT = 3
APPLICATION_ID = int.from_bytes(b"sRSM")
_TABLES = (
    "model (part TEXT PRIMARY KEY, value TEXT NOT NULL)",
    """runs (id INTEGER PRIMARY KEY, purpose TEXT NOT NULL, x TEXT NOT NULL, seed INTEGER NOT NULL,
    occurrence INTEGER NOT NULL, responses TEXT NOT NULL, seconds REAL NOT NULL, failure TEXT,
    traceback TEXT, printed TEXT, timeout REAL, others TEXT, chance TEXT, course TEXT,
    controls TEXT)""",
    "results (id INTEGER PRIMARY KEY, document TEXT NOT NULL)",
)
_LATER_COLUMNS = "others", "chance", "course", "controls"
_FOREIGN = "is not a journal database. It was left as it is. Give another file name"
_DAMAGED = (
    "is truncated or damaged. It was left as it is. Restore a copy, or give another file name"
)
_READ_ONLY = "is read-only, or its folder is. Make it writable, or copy it to where you can write"
_TROUBLES = {
    "NOTADB": _FOREIGN,
    "CORRUPT": _DAMAGED,
    "ERROR": _DAMAGED,
    "BUSY": "is in use by another study. Wait for that to end, or give another file name",
    "READONLY": _READ_ONLY,
    "CANTOPEN": "can't be opened. Name a file that you may use, in a folder that exists",
    "FULL": "can't grow, as the disk is full. Its runs are safe: free some space, and call again",
}
_OTHER_TROUBLE = (
    "met a disk error, perhaps because the disk is full. Its runs are safe: free some space or "
    "move it to another disk, and call again"
)
_LOCKS: "weakref.WeakSet[IO[bytes]]" = weakref.WeakSet()
if sys.platform != "win32":  # A forked child would hold a lock beyond the study's end.
    os.register_at_fork(after_in_child=lambda: [file.close() for file in _LOCKS])


@contextlib.contextmanager
def writing(path: Path) -> Iterator["Connection"]:
    """The journal, locked against every other study. An empty or missing file is set up."""
    import sqlite3

    if path.is_file() and not (os.access(path, os.W_OK) and path.stat().st_mode & 0o222):
        raise refusal(path, _READ_ONLY)
    with _locked(path) as way, contextlib.closing(_connect(path, f"rwc{way}")) as connection:
        with explained(path):
            size = path.stat().st_size
            connection.execute("PRAGMA locking_mode = EXCLUSIVE")
            # No run is at stake before `log_ahead`, so there is no call to wait for the disk.
            connection.execute("PRAGMA synchronous = OFF")
            connection.execute("PRAGMA page_size = 1024")  # Each run writes a page.
            connection.execute("BEGIN EXCLUSIVE")
            # A study that was killed as it set the file up has just been rolled back to nothing.
            if size != 1 and not path.stat().st_size:
                _set_up(connection)
            else:
                _verify(connection, path)
            connection.execute("COMMIT")
        try:
            yield connection
        finally:
            # This folds the log into the file. If it can't, the next study does.
            with contextlib.suppress(sqlite3.Error):
                connection.execute("PRAGMA wal_checkpoint")
                connection.execute("PRAGMA synchronous = OFF")
                connection.execute("PRAGMA journal_mode = DELETE")


@contextlib.contextmanager
def _locked(path: Path) -> Iterator[str]:
    """Lock the open file where the system can, and give the option that tells SQLite not to.

    SQLite's lock belongs to the process, which loses it as soon as it copies or reads the file.
    """
    way = ""
    with contextlib.ExitStack() as stack:
        try:
            if sys.platform != "win32":
                import fcntl

                _LOCKS.add(file := stack.enter_context(open(path, "a+b", buffering=0)))
                if sys.platform == "linux":  # Its flock would not keep SQLite's other users out.
                    fcntl.fcntl(file, fcntl.F_OFD_SETLK, struct.pack("h30x", fcntl.F_WRLCK))
                else:
                    fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
                way = "&vfs=unix-none"
        except BlockingIOError:
            raise refusal(path, _TROUBLES["BUSY"]) from None
        except OSError:  # SQLite will do the locking, or say what is wrong with the file.
            stack.close()
        yield way


def log_ahead(connection: "Connection") -> None:
    """Make each commit one append to a log, which outlives the process with no wait for disk."""
    connection.execute("PRAGMA journal_mode = WAL")
    connection.execute("PRAGMA synchronous = NORMAL")


def upgrade(connection: "Connection") -> None:
    """Bring an older file up to date in one transaction, so that a kill leaves it as it was."""
    present = {row[1] for row in connection.execute("PRAGMA table_info(runs)")}
    if missing := [name for name in _LATER_COLUMNS if name not in present]:
        columns = "".join(f"ALTER TABLE runs ADD {name} TEXT;" for name in missing)
        connection.executescript(
            f"BEGIN; {columns} DELETE FROM model WHERE part = 'code';"
            f"PRAGMA user_version = {FORMAT}; COMMIT"
        )


@contextlib.contextmanager
def reading(path: Path) -> Iterator["Connection"]:
    if not path.is_file():
        raise refusal(path, "does not exist. Name the file that a study was given as journal=")
    with contextlib.closing(_connect(path, "ro")) as connection, explained(path):
        _verify(connection, path)
        yield connection


@contextlib.contextmanager
def explained(path: Path) -> Iterator[None]:
    """Turn SQLite's errors into ones that say what to do."""
    import sqlite3

    try:
        yield
    except sqlite3.Error as problem:
        kind = getattr(problem, "sqlite_errorname", "SQLITE_CORRUPT").split("_")[1]
        raise refusal(path, _TROUBLES.get(kind, _OTHER_TROUBLE)) from problem


@contextlib.contextmanager
def parsing(path: Path) -> Iterator[None]:
    """Take rows that can't be understood for damage."""
    try:
        with explained(path):
            yield
    except ProblemError:
        raise
    except (ValueError, TypeError, LookupError, AttributeError) as problem:
        raise refusal(path, _DAMAGED) from problem


def refusal(path: Path, trouble: str) -> ProblemError:
    return ProblemError(f"The journal {str(path)!r} {trouble}.")


def _connect(path: Path, mode: str) -> "Connection":
    import sqlite3

    with explained(path):
        # Unquoted, a UNC path's server would be taken for a host, which SQLite refuses.
        address = f"file:{quote(os.fsencode(path), safe='')}?mode={mode}"
        return sqlite3.connect(address, uri=True, isolation_level=None, timeout=0.25)


def _set_up(connection: "Connection") -> None:
    connection.execute(f"PRAGMA application_id = {APPLICATION_ID}")
    connection.execute(f"PRAGMA user_version = {FORMAT}")
    for table in _TABLES:
        connection.execute(f"CREATE TABLE {table}")


def _verify(connection: "Connection", path: Path) -> None:
    def ask(pragma: str) -> int | str:
        return connection.execute(f"PRAGMA {pragma}").fetchone()[0]  # type: ignore[no-any-return]

    if ask("application_id") != APPLICATION_ID:
        raise refusal(path, _FOREIGN)
    if (version := int(ask("user_version"))) > FORMAT:
        raise refusal(
            path,
            f"has the newer format {version}, and this release reads format {FORMAT}. It was left "
            "as it is. Upgrade simopt-rsm, or give another file name",
        )
    # SQLite reads a last page that was cut short as if it ended in zeros.
    is_cut = ask("journal_mode") != "wal" and path.stat().st_size % int(ask("page_size"))
    if is_cut or ask("quick_check") != "ok":
        raise refusal(path, _DAMAGED)
