import signal
import sqlite3
import threading
import time
from contextlib import closing

import pytest
from full_disk import needs_limits, python

from bandits import InputError
from bandits.ledger import Ledger


def opened(path, heard=None, purpose="campaign", settings=None):
    listener = (lambda *event: None) if heard is None else lambda kind, _: heard.append(kind)
    return closing(Ledger(path, purpose, listener, settings))


@pytest.fixture
def path(tmp_path):
    file = tmp_path / "a ledger?#%.db"
    with opened(file, settings={"budget": 3}) as ledger, ledger.transaction():
        for number in range(300):
            ledger.issue(f"work {number}")
    return file


def execute(path, statement):
    with closing(sqlite3.connect(path, isolation_level=None)) as db:
        db.execute(statement)


def test_two_handles_hear_each_other_once(path):
    heard = []
    with opened(path) as writer, opened(path, heard) as reader:
        with writer.transaction():
            assert writer.answer(2, "yes")
            assert writer.cancel(3, "expired")
        with reader.transaction():
            assert not reader.answer(2, "yes")
            assert not reader.cancel(3, "expired")
            with pytest.raises(InputError, match="another answer"):
                reader.answer(2, "no")
            with pytest.raises(InputError, match="already answered"):
                reader.cancel(2, "expired")
        assert len(reader.outstanding) == 298
    assert heard == ["settings", *["issued"] * 300, "answered", "cancelled"]


def test_a_failed_transaction_leaves_no_trace(path):
    def fail(ledger):
        with ledger.transaction():
            ledger.answer(2, "yes")
            raise KeyboardInterrupt

    before = path.read_bytes()
    with opened(path) as ledger:
        with pytest.raises(KeyboardInterrupt):
            fail(ledger)
        with ledger.transaction():
            assert ledger.ticket(2).state == "issued"
    assert path.read_bytes() == before


def foreign(path):
    path.unlink()
    execute(path, "PRAGMA journal_mode = WAL")
    execute(path, "CREATE TABLE photos (name)")


@pytest.mark.parametrize("settings", [None, {}])
@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (foreign, "another program's database"),
        (lambda path: path.write_text("task,label\n" * 50), "is not a campaign"),
        (lambda path: path.write_text("x"), "holds no campaign"),
        (lambda path: path.write_bytes(path.read_bytes()[:-5000]), "damaged"),
        (lambda path: path.write_bytes(path.read_bytes().replace(b"work 7", b"work 8")), "altered"),
        (lambda path: execute(path, "DELETE FROM events WHERE number = 9"), "event 9 is missing"),
        (lambda path: execute(path, "PRAGMA user_version = 4"), "format 4"),
        (lambda path: execute(path, "UPDATE ledger SET purpose = 'journal'"), "holds a journal"),
    ],
)
def test_other_files_are_refused_and_left_untouched(path, spoil, cause, settings):
    spoil(path)
    before = path.read_bytes()
    with pytest.raises(InputError, match=cause):
        opened(path, settings=settings)
    assert path.read_bytes() == before
    assert list(path.parent.iterdir()) == [path]


def test_opening_a_missing_file_does_not_make_it(tmp_path):
    with pytest.raises(InputError, match="there is no campaign"):
        opened(tmp_path / "typo.db")
    assert not list(tmp_path.iterdir())


def test_a_commit_waits_for_the_disk(path):
    with opened(path) as ledger:
        asked = [ledger._db.execute(f"PRAGMA {name}") for name in ("synchronous", "fullfsync")]
        assert [answer.fetchone()[0] for answer in asked] == [3, 1]  # EXTRA and ON


def locked(path, statement):
    other = sqlite3.connect(path, isolation_level=None, check_same_thread=False)
    other.executescript(statement)
    return other


def write(path):
    with opened(path) as ledger, ledger.transaction():
        ledger.answer(2, "yes")


# These hold up the opening, the start of a transaction and its commit.
LOCKS = ["BEGIN EXCLUSIVE", "BEGIN IMMEDIATE", "BEGIN; SELECT * FROM ledger"]


@pytest.mark.parametrize("lock", LOCKS)
def test_ctrl_c_ends_the_wait_for_a_lock(path, lock):
    before, start = path.read_bytes(), time.monotonic()
    with closing(locked(path, lock)):
        threading.Timer(0.3, signal.raise_signal, [signal.SIGINT]).start()
        with pytest.raises(KeyboardInterrupt):
            write(path)
    assert time.monotonic() - start < 60  # the whole wait is twice that
    assert path.read_bytes() == before


@pytest.mark.parametrize("lock", LOCKS)
def test_a_lock_is_waited_for_but_not_for_ever(path, lock, monkeypatch):
    other = locked(path, lock)
    with monkeypatch.context() as patch:
        patch.setattr("bandits.ledger._LOCK_WAIT", 0.15)
        with pytest.raises(InputError, match="locked"):
            write(path)
    threading.Timer(0.3, other.close).start()
    write(path)
    with opened(path) as ledger:
        assert ledger.ticket(2).result == "yes"


def test_reading_catches_up_beside_a_writer_and_holds_none_up(path):
    with opened(path) as writer, opened(path) as reader:
        write(path)
        with writer.transaction(), opened(path) as late, reader.reading():
            writer.cancel(3, "not yet committed")
            assert len(reader.outstanding) == len(late.outstanding) == 299
        with reader.reading():
            with writer.transaction():
                writer.cancel(4, "expired")
            assert len(reader.outstanding) == 298
            with pytest.raises(RuntimeError, match="only within transaction"):
                reader.cancel(5, "expired")


@needs_limits
def test_a_full_disk_can_be_read_and_refuses_a_write(path):
    before = path.read_bytes()
    code = """
import sys
from bandits.ledger import Ledger
ledger = Ledger(sys.argv[1], "campaign", lambda *event: None)
with ledger.reading():
    print(len(ledger.outstanding))
with ledger.transaction():
    ledger.cancel(2, "expired")
"""
    done = python(code, path, room=0)
    assert (done.stdout, path.read_bytes()) == ("300\n", before)
    assert "InputError: cannot use" in done.stderr


def test_a_path_that_the_system_refuses(tmp_path):
    with pytest.raises(InputError, match=r"cannot use|there is no campaign"):
        opened(tmp_path / ("a" * 300))
