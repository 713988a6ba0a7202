"""A live campaign's ask and tell, against the two commits that they cannot do without."""

import sqlite3
import tempfile
from contextlib import closing
from itertools import count
from pathlib import Path

import crowd

from .harness import Row, at_most, figure, seconds

STEPS = 400


def _bare(path: Path) -> float:
    """SQLite's default journal and syncing. The ledger also syncs the folder."""
    with closing(sqlite3.connect(path, isolation_level=None)) as db:
        db.execute("CREATE TABLE log (number INTEGER PRIMARY KEY, content TEXT)")

        def commits() -> None:
            for _ in range(2 * STEPS):
                db.execute("INSERT INTO log (content) VALUES ('a task, a worker and a time')")

        return seconds(commits) / STEPS


def _campaign(path: Path, tasks: int, model: str) -> float:
    turns = count()
    with crowd.Campaign.create(
        path, tasks=range(tasks), classes=[0, 1], budget=10**6, model=model
    ) as campaign:

        def steps() -> None:
            for _ in range(STEPS):
                turn = next(turns)
                campaign.tell(campaign.ask(turn % 50), turn % 3 % 2)

        return seconds(steps, 4) / STEPS


def measure() -> list[Row]:
    with tempfile.TemporaryDirectory(dir=".") as name:  # /tmp may be in memory
        folder = Path(name)
        bare = _bare(folder / "bare.db")
        rows = [figure("two bare SQLite commits", bare * 1e3, " ms")]
        for model in ("votes", "workers"):
            small, large = (_campaign(folder / f"{model}{n}.db", n, model) for n in (1000, 100_000))
            what = f"ask and tell, {model} model, 100,000 tasks, against"
            rows += [
                at_most(f"{what} those", large / bare, 3),
                at_most(f"{what} 1,000", large / small, 2),
            ]
        reopen = seconds(lambda: crowd.Campaign(folder / "votes100000.db").close())
    return [*rows, figure("opening a campaign of 100,000 tasks", reopen, " s")]
