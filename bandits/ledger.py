"""A durable record of work issued, answered and cancelled, in one SQLite file.

The file is a log of events that only grows. Each process replays it into memory, and catches up
with other processes whenever it reads or writes.
"""

import json
import os
import sqlite3
import threading
import zlib
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from bandits.database import connect, patiently
from bandits.errors import InputError

FORMAT = 3  # the newest that this release reads
_APPLICATION = int.from_bytes(b"LgBd")
_LOCK_WAIT = 120  # seconds

File = str | os.PathLike[str] | None
Listener = Callable[[str, Any], None]


@dataclass(slots=True)
class Ticket:
    """One piece of work. `result` is its answer, or why it was cancelled."""

    number: int
    work: Any
    state: Literal["issued", "answered", "cancelled"] = "issued"
    result: Any = None


class Ledger:
    """An open ledger. Write only within `transaction()`; memory changes once that has committed.

    Opening it without `settings`, and `reading()`, neither write nor take the write lock.

    Args:
        path: The file, or None to keep the ledger in memory.
        purpose: What it is a ledger of, such as "campaign". Any other kind is refused.
        listener: Hears every event once, in order, as (kind, content). For "issued", "answered"
            and "cancelled" the content is the `Ticket`; for a note it is what was noted.
        settings: If given, an absent or empty file becomes a new ledger with these. They are the
            first note, of kind "settings".
        version: The format of a new ledger: the oldest that can hold its events.

    Attributes:
        tickets: Every ticket by its number.
        outstanding: Those neither answered nor cancelled.
        created: Whether this call made the ledger.
    """

    def __init__(
        self,
        path: File,
        purpose: str,
        listener: Listener,
        settings: dict[str, Any] | None = None,
        version: int = 1,
    ) -> None:
        self.tickets: dict[int, Ticket] = {}
        self.outstanding: dict[int, Ticket] = {}
        self.created = False
        self._name, self._purpose, self._listener = str(path), purpose, listener
        self._heard = 0
        self._pending: list[tuple[int, str, str, int]] | None = None  # a list in a transaction
        self._lock = threading.Lock()
        self._torn = False
        with self._explained():
            self._db = self._connect(path, may_create=settings is not None)
        try:
            with self._held():
                # A commit deletes the journal, and only EXTRA waits for that to reach the disk.
                self._execute("PRAGMA synchronous = EXTRA")
                self._execute("PRAGMA fullfsync = ON")  # macOS's plain fsync does not wait either
                with self._begun(to_write=settings is not None):
                    self._check_or_create(path, settings, version)
                self._catch_up()
                if not self._heard:
                    raise self._damaged("it has no events")
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        self._db.close()

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """Hold the write lock, up to date. What is written is on disk when the block ends."""
        with self._held(), self._begun(to_write=True):
            self._catch_up()
            yield

    @contextmanager
    def reading(self) -> Iterator[None]:
        """Catch up, and keep this process's other threads from changing what was heard.

        It holds up no other process, and works on a full disk or a read-only file.
        """
        with self._held():
            self._catch_up()
            yield

    def note(self, kind: str, content: Any) -> int:
        """Write an event, with any content that JSON can hold, and return its number."""
        if self._pending is None:
            raise RuntimeError("a ledger is written only within transaction()")
        number = self._heard + len(self._pending) + 1
        text = json.dumps(content, allow_nan=False, separators=(",", ":"))
        self._pending.append((number, kind, text, _checksum(number, kind, text)))
        return number

    def require(self, version: int) -> None:
        """Raise the file's format, with the events of this transaction, if it is older."""
        if self._db.execute("PRAGMA user_version").fetchone()[0] < version:
            self._db.execute(f"PRAGMA user_version = {version}")

    def issue(self, work: Any) -> int:
        """Open a ticket, and return its number."""
        return self.note("issued", work)

    def ticket(self, number: int) -> Ticket:
        if number not in self.tickets:
            raise InputError(f"nothing was issued with id {number!r}")
        return self.tickets[number]

    def answer(self, number: int, result: Any) -> bool:
        """Record an answer, even to a cancelled ticket. False if it was already recorded."""
        ticket = self.ticket(number)
        if ticket.state != "answered":
            self.note("answered", [ticket.number, result])
        elif ticket.result != result:
            raise InputError(f"id {number} already has another answer, which stands")
        return ticket.state != "answered"

    def cancel(self, number: int, reason: str) -> bool:
        """Give up on a ticket. False if it was already cancelled."""
        ticket = self.ticket(number)
        if ticket.state == "answered":
            raise InputError(f"id {number} is already answered, so it cannot be cancelled")
        if ticket.state == "issued":
            self.note("cancelled", [ticket.number, reason])
        return ticket.state == "issued"

    def _connect(self, path: File, may_create: bool) -> sqlite3.Connection:
        if path is None:
            return connect(None)
        file = Path(path).absolute()
        try:
            if not file.exists() and not may_create:
                raise InputError(f"there is no {self._purpose} at {path}")
        except OSError as error:  # such as a folder that may not be entered
            raise InputError(f"cannot use {path}: {error.strerror}") from None
        # Look without locks or recovery first: either could alter someone else's database.
        with suppress(sqlite3.Error), closing(connect(file, "immutable=1&mode=ro")) as peek:
            self._identify(peek)
        return connect(file)

    def _identify(self, db: sqlite3.Connection) -> bool:
        """Whether the file holds a ledger, or is empty. Anything else is refused."""
        schema, application, version = (
            patiently(db, f"PRAGMA {name}", _LOCK_WAIT)[0][0]
            for name in ("schema_version", "application_id", "user_version")
        )
        if (schema, application, version) == (0, 0, 0):
            return False
        if application != _APPLICATION:
            raise InputError(f"{self._name} is another program's database, not a {self._purpose}")
        if not 1 <= version <= FORMAT:
            raise InputError(
                f"{self._name} has format {version}, and this release reads up to {FORMAT}: "
                "upgrade lagrangian-bandits"
            )
        return True

    def _check_or_create(self, path: File, settings: dict[str, Any] | None, version: int) -> None:
        if self._identify(self._db):
            if self._db.execute("PRAGMA quick_check(1)").fetchone()[0] != "ok":
                raise self._damaged("it fails SQLite's own check")
            (purpose,) = self._db.execute("SELECT purpose FROM ledger").fetchone() or (None,)
            if purpose != self._purpose:
                raise InputError(f"{self._name} holds a {purpose}, not a {self._purpose}")
            return
        # SQLite takes a file of one byte for an empty database.
        if settings is None or (path is not None and Path(path).stat().st_size):
            raise InputError(f"{self._name} holds no {self._purpose}")
        self._db.execute(f"PRAGMA application_id = {_APPLICATION}")
        self._db.execute(f"PRAGMA user_version = {version}")
        self._db.execute("CREATE TABLE ledger (purpose TEXT NOT NULL)")
        self._db.execute("INSERT INTO ledger VALUES (?)", (self._purpose,))
        self._db.execute(
            "CREATE TABLE events (number INTEGER PRIMARY KEY, kind TEXT NOT NULL,"
            " content TEXT NOT NULL, checksum INTEGER NOT NULL)"
        )
        self.note("settings", settings)
        self.created = True

    def _execute(self, statement: str) -> list[Any]:
        return patiently(self._db, statement, _LOCK_WAIT)

    @contextmanager
    def _held(self) -> Iterator[None]:
        """Keep this process's other threads out."""
        while not self._lock.acquire(timeout=0.2):  # the timeout lets Ctrl-C through on Windows
            pass
        try:
            if self._torn:
                raise InputError(f"reading {self._name} was interrupted: open it again")
            with self._explained():
                yield
        finally:
            self._lock.release()

    @contextmanager
    def _begun(self, to_write: bool) -> Iterator[None]:
        events: list[tuple[int, str, str, int]] = []
        try:
            self._execute("BEGIN IMMEDIATE" if to_write else "BEGIN")
            self._pending = events
            yield
            if events:
                self._db.executemany("INSERT INTO events VALUES (?, ?, ?, ?)", events)
                self._execute("COMMIT")
        finally:
            self._pending = None
            if self._db.in_transaction:
                self._db.execute("ROLLBACK")
        for number, kind, text, _ in events:
            self._hear(number, kind, text)

    def _catch_up(self) -> None:
        news = self._execute(f"SELECT * FROM events WHERE number > {self._heard}")
        for number, kind, text, checksum in news:
            if number != self._heard + 1 or checksum != _checksum(number, kind, text):
                raise self._damaged(f"event {self._heard + 1} is missing or altered")
            self._hear(number, kind, text)

    def _hear(self, number: int, kind: str, text: str) -> None:
        self._torn = True  # stays set if the listener is interrupted half-way
        content = json.loads(text)
        if kind == "issued":
            content = self.tickets[number] = self.outstanding[number] = Ticket(number, content)
        elif kind in ("answered", "cancelled"):
            ticket = self.tickets[content[0]]
            self.outstanding.pop(ticket.number, None)
            ticket.state, ticket.result = kind, content[1]  # type: ignore[assignment]
            content = ticket
        self._listener(kind, content)
        self._heard, self._torn = number, False

    def _damaged(self, why: object) -> InputError:
        return InputError(f"{self._name} is damaged or is not a {self._purpose}: {why}")

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except (sqlite3.OperationalError, sqlite3.ProgrammingError) as error:
            raise InputError(f"cannot use {self._name}: {error}") from None
        except (sqlite3.DatabaseError, UnicodeDecodeError) as error:
            raise self._damaged(error) from None


def _checksum(number: int, kind: str, text: str) -> int:
    return zlib.crc32(f"{number} {kind} {text}".encode())
