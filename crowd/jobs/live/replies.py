"""What a campaign answers with."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

from bandits.errors import InputError
from bandits.tables import listed

Reason = Literal["spent", "leased", "no-task", "turned-away", "not-needed", "stopped"]

_MESSAGES: dict[Reason, str] = {
    "spent": "the budget is spent",
    "leased": "the rest of the budget is leased; some may come back",
    "no-task": "every task is full, or this worker has had it",
    "turned-away": "this worker is turned away for now, as the campaign picks its workers",
    "stopped": "the campaign's own policy wants no answer from this worker for now",
}
_WITH_PRICES: dict[Reason, str] = {
    "spent": "too little of the budget is left to pay this worker",
    "no-task": "every task that this worker can do is full, or not worth their price",
    "not-needed": "for now, {} the better buy; if nobody from a pool will answer, pause it",
}


@dataclass(frozen=True)
class Lease:
    """A task that a worker may answer. It holds its part of the budget until `expires`.

    Attributes:
        id: What `tell` and `cancel` know it by.
        expires: In Unix seconds.
        inputs: What to show the worker.
    """

    id: int
    task: Any
    worker: Any
    expires: float
    inputs: dict[str, str]


@dataclass(frozen=True)
class Refusal:
    """Why a worker gets no task. It is false, so `if lease := campaign.ask(worker)` works."""

    reason: Reason
    message: str

    def __bool__(self) -> bool:
        return False


@dataclass(frozen=True)
class Status:
    """Where the budget stands: `budget` is `answered` + `leased` + `remaining`.

    Attributes:
        imported: Answers that came from files, and cost none of the budget.
    """

    tasks: int
    budget: float
    answered: int
    leased: int
    remaining: float
    imported: int


@dataclass(frozen=True)
class MoneyStatus(Status):
    """With prices: `budget` is `spent` + `held` + `remaining`, and those four are money.

    Attributes:
        held: What the open leases will cost.
        pools: The answers bought from each pool.
    """

    spent: float
    held: float
    pools: dict[str, int]


@dataclass(frozen=True)
class Calls:
    """What came of calling annotators that are functions. Each entry is by annotator.

    Attributes:
        answered, failed: The tasks that got an answer, and those that got none after all retries.
        errors: The last failure of each annotator that had one.
        broken: Those that were given up on, as they never answered or kept failing.
    """

    answered: dict[str, int]
    failed: dict[str, int]
    errors: dict[str, str]
    broken: list[str]


class LateAnswerError(InputError):
    """The answer to a lease that has closed, which the budget can no longer pay for."""


def refusal(reason: Reason, is_priced: bool = False, wanted: Sequence[str] = ()) -> Refusal:
    """`wanted` are the pools that would get a task."""
    message = (_MESSAGES | _WITH_PRICES if is_priced else _MESSAGES)[reason]
    who = f"the pools {listed(wanted)} are" if wanted[1:] else f"the pool {listed(wanted)} is"
    return Refusal(reason, message.format(who if wanted else "another pool is"))
