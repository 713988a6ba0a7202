"""The file that holds a project's state."""

import json
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any

from platformdirs import user_state_path

from bandits.errors import InputError, writing
from bandits.ledger import Ledger
from bandits.locks import sole_use
from crowd.jobs.studio.state import FORMAT, State

_PURPOSE = "Label Studio run"


def usual_path(project: int, created: float) -> Path:
    """One file for a project, from whatever folder and by whatever address it is reached."""
    name = f"label-studio-{project}-{round(created * 1e6):x}.db"
    return Path(user_state_path("lagrangian-bandits"), name)


class Storage:
    """A `State` and its ledger. A dry run reads the file, and keeps its own notes in memory.

    Args:
        stack: Closes the file, and lets go of its lock.
    """

    def __init__(self, path: Path, dry_run: bool, stack: ExitStack) -> None:
        self.path, self.state = path, State()
        self._dry_run, self._stack = dry_run, stack
        if not dry_run:
            with writing(path):
                path.parent.mkdir(parents=True, exist_ok=True)
            stack.enter_context(sole_use(path))
        if path.is_dir():
            raise InputError(f"{path} is a folder, not a state file")
        if path.exists() and path.stat().st_size:
            self._open(None)

    def create(self, settings: dict[str, Any]) -> None:
        if self._dry_run:
            self.note("settings", settings)
        else:
            self._open(settings)

    def note(self, kind: str, content: Any) -> None:
        if self._dry_run:
            self.state.hear(kind, json.loads(json.dumps(content)))
        else:
            with self._ledger.transaction():
                self._ledger.require(FORMAT if kind == "annotators" else 0)
                self._ledger.note(kind, content)

    def _open(self, settings: dict[str, Any] | None) -> None:
        ledger = Ledger(self.path, _PURPOSE, self.state.hear, settings, FORMAT)
        self._ledger = self._stack.enter_context(closing(ledger))
