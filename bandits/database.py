"""SQLite connections that open any path, and whose waits Ctrl-C can end."""

import os
import sqlite3
import time
from contextlib import suppress
from pathlib import Path, PurePath
from typing import Any
from urllib.parse import quote

_TRY = 0.1  # seconds that SQLite itself waits for a lock, deaf to Ctrl-C


def connect(file: PurePath | None, options: str = "") -> sqlite3.Connection:
    """Open `file`, or a database in memory. Nothing is committed or begun unasked."""
    # Escaping the whole path hands it to the system as it is. In `as_uri()`, the server of a
    # Windows network path would become a host, which SQLite refuses.
    name = ":memory:" if file is None else quote(os.fsencode(file), safe="")
    return sqlite3.connect(
        f"file:{name}?{options}", _TRY, isolation_level=None, check_same_thread=False, uri=True
    )


def is_busy(error: sqlite3.Error) -> bool:
    """Whether another connection's lock was the cause."""
    return getattr(error, "sqlite_errorcode", 0) & 0xFF == sqlite3.SQLITE_BUSY


def patiently(db: sqlite3.Connection, statement: str, seconds: float) -> list[Any]:
    """The rows of a statement, after waiting up to `seconds` for the lock that it needs."""
    deadline = time.monotonic() + seconds
    while True:
        try:
            return db.execute(statement).fetchall()
        except sqlite3.OperationalError as error:
            if not is_busy(error) or time.monotonic() >= deadline:
                raise


def is_database(source: object) -> bool:
    """Whether it is the path of a SQLite file."""
    if not isinstance(source, str | os.PathLike):
        return False
    with suppress(OSError, ValueError):
        if (path := Path(source).expanduser()).is_file():  # reading a pipe would use it up
            with path.open("rb") as file:
                return file.read(16) == b"SQLite format 3\0"
    return False
