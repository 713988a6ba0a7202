"""Read what has changed on the server since the state's copy was made."""

import time
from collections.abc import Iterable
from typing import Any

from bandits.progress import progress
from crowd.jobs.studio.question import Question
from crowd.jobs.studio.server import Server, seconds
from crowd.jobs.studio.state import State
from crowd.jobs.studio.task import Annotation, Prediction, Task

_RULES = ("maximum_annotations", "overlap_cohort_percentage", "skip_queue")
_LATE = 2.0  # seconds by which a change may be stamped before it can be read


def read_changes(
    server: Server, state: State, question: Question, about: dict[str, Any]
) -> dict[str, Any] | None:
    """The ledger's `read` note, or None if nothing changed.

    Deleted tasks, imported predictions and a new project setting leave no stamp on any task. They
    show in the project's settings or totals (`about`), and then every task is read again.
    """
    rules, newest = {name: about.get(name) for name in _RULES}, server.last_change()
    is_whole = rules != state.rules or state.newest is None
    tasks = dict(state.tasks)
    if not is_whole:
        if state.newest is not None and newest != state.newest:
            tasks |= _parsed(server.tasks(since=state.newest - _LATE), question)
        if differing := {n for n, total in _totals(tasks).items() if about.get(n) != total}:
            again = server.about()  # a total that is still moving proves nothing
            is_whole = any(again.get(name) == about.get(name) for name in differing)
    if is_whole:
        tasks = {}
        with progress("Reading the project", about.get("task_number")) as advance:
            for reply in server.tasks():
                tasks |= _parsed([reply], question)
                advance(1)
    changed = [task for number, task in tasks.items() if state.tasks.get(number) != task]
    gone = [number for number in state.tasks if number not in tasks]
    if not changed and not gone and (newest, rules) == (state.newest, state.rules):
        return None
    return {"tasks": changed, "gone": gone, "newest": newest, "rules": rules, "at": time.time()}


def _totals(tasks: dict[int, Task]) -> dict[str, int]:
    each = tasks.values()
    return {
        "task_number": len(tasks),
        "finished_task_number": sum(task.is_labeled for task in each),
        "total_annotations_number": sum(not a.is_skip for task in each for a in task.annotations),
        "total_predictions_number": sum(len(task.predictions) for task in each),
    }


def _parsed(replies: Iterable[dict[str, Any]], question: Question) -> dict[int, Task]:
    return {
        reply["id"]: Task(
            reply["id"],
            reply["overlap"],
            reply["is_labeled"],
            sorted(_annotation(each, question) for each in reply.get("annotations") or ()),
            sorted(_prediction(each, question) for each in reply.get("predictions") or ()),
        )
        for reply in replies
    }


def _annotation(reply: dict[str, Any], question: Question) -> Annotation:
    person = reply.get("completed_by")
    return Annotation(
        reply["id"],
        person["id"] if isinstance(person, dict) else person,
        question.answer(reply.get("result"), is_whole=True),
        bool(reply.get("was_cancelled")),
        bool(reply.get("ground_truth")),
        seconds(reply["created_at"]),
        bool(reply.get("lead_time")),
    )


def _prediction(reply: dict[str, Any], question: Question) -> Prediction:
    label = question.answer(reply.get("result"))
    return Prediction(reply["id"], reply.get("model_version") or "", label, reply.get("score"))
