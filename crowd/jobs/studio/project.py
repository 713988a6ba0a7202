"""A Label Studio project, followed round by round."""

import os
import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd

from bandits.errors import InputError, held_notices, notify, number, positive, whole
from bandits.tables import Source, counted
from crowd import money
from crowd.combinations import STUDIO
from crowd.defaults import CROWD
from crowd.jobs.aggregation import Aggregation, decide
from crowd.jobs.inviting import worth_inviting
from crowd.jobs.studio.changes import Change, affordable, differences, send, undoing
from crowd.jobs.studio.choice import Options, choose_places
from crowd.jobs.studio.predictions import write_predictions
from crowd.jobs.studio.question import find_question
from crowd.jobs.studio.reading import read_changes
from crowd.jobs.studio.server import Server, seconds
from crowd.jobs.studio.storage import Storage, usual_path
from crowd.knowledge import Knowledge
from crowd.labels import Labels
from crowd.limits import MAX_BUDGET, MAX_LABELS
from crowd.model.accuracy import Assessment
from crowd.model.fit import check_model, model_for
from crowd.model.tuning import TUNING
from crowd.model.workers.checks import usable
from crowd.policies.rules import one_policy
from crowd.reading import Annotators, Gold, read_knowledge
from crowd.reading.annotators import check_all_priced, read_pools
from crowd.reading.content import is_inputs, with_features

_ATTEMPTS = 5  # to bring the queue within the budget, while no annotation comes


@dataclass(frozen=True)
class StudioRound:
    """Where a project stands after a round.

    Attributes:
        spent: The annotations made since the first round, but for skips and ground truth.
            With prices, it and `budget` are money.
        open: How many more the queue may collect as it stands.
        settled, accuracy, accuracy_low, accuracy_high, can_tell: As for `Aggregation`. While there
            is no task, `accuracy` is None.
        changes: What the round changed, or in a dry run would have.
        price: The most that one annotation can cost.
    """

    budget: float
    spent: float
    open: int
    tasks: int
    settled: int
    accuracy: float | None
    changes: list[Change]
    price: float = 1
    accuracy_low: float = 0.0
    accuracy_high: float = 1.0
    can_tell: bool = False

    @property
    def is_finished(self) -> bool:
        return round(self.budget - self.spent - self.price, 9) < 0


class StudioProject:
    """Spend a budget in a Label Studio project, by setting each task's overlap.

    Args:
        project: The number in the project's address.
        budget: The annotations to buy in all, over every run on this state. By default, as before.
            It is money if `annotators` had prices when the state was begun.
        url, api_key: By default, `LABEL_STUDIO_URL` and `LABEL_STUDIO_API_KEY`.
        state: The file that records the spending. By default, one in the user's state folder.
        question: The name of the Choices or Rating tag, if there are several.
        model, known, annotators, scores, threshold, content: As for `aggregate`, with the
            server's ids for tasks and people. The state keeps the annotators.
        policy: One of `replay`'s.
        calibrate: Whether the ground-truth tasks were drawn at random, and so may calibrate.
        max_labels: The most annotations that a task may have in all.
        ahead: The annotations to hold open. More are opened to match the annotators' pace.
        patience: The seconds without an annotation after which the budget's last work may move.
        dry_run: Change nothing, on the server or on disk.

    Attributes:
        path, title, question: The state's file, the project's title, and the tag that is followed.
    """

    def __init__(
        self,
        project: int,
        budget: money.Amount | None = None,
        *,
        url: str | None = None,
        api_key: str | None = None,
        state: str | os.PathLike[str] | None = None,
        question: str | None = None,
        model: str | None = None,
        calibrate: bool = False,
        max_labels: int = 20,
        ahead: int = 10,
        patience: float = 300,
        dry_run: bool = False,
        policy: str | Callable[[Any], Any] = "index",
        known: Gold | None = None,
        annotators: Annotators | None = None,
        scores: Source | None = None,
        threshold: float | str | None = None,
        content: Source | None = None,
    ) -> None:
        project = whole("project", project, 1, 2**63)
        listed = {} if annotators is None else read_pools(annotators)._asdict()
        self._sources, self._told = (known, False, None, scores, threshold), dict[Any, Knowledge]()
        self._content = content
        self._options = Options(
            whole("max labels", max_labels, 1, MAX_LABELS),
            whole("ahead", ahead, 1, MAX_BUDGET),
            positive("patience", patience),
            one_policy(policy, {}, STUDIO),
        )
        self._model, self._calibrate = model and check_model(model), calibrate
        self._dry_run, self._said = dry_run, set[str]()
        with ExitStack() as stack:
            self._server = stack.enter_context(closing(Server(project, url, api_key)))
            about = self._server.about()
            identity = [project, created := seconds(about["created_at"])]
            self.path = usual_path(project, created) if state is None else Path(state).expanduser()
            self._storage = Storage(self.path, dry_run, stack)
            self._state = self._storage.state
            self._start(identity, about, question, budget, listed)
            self._stack = stack.pop_all()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def close(self) -> None:
        self._stack.close()

    def step(self, is_alone: bool = False) -> StudioRound:
        """One round: read what is new, refit, and change the overlaps.

        Args:
            is_alone: The next round is far off, so hold a tenth of the budget open if that is more.
        """
        state, options = self._state, self._options
        share = int(state.budget // state.price * TUNING.lone_round * is_alone)
        options = replace(options, ahead=max(options.ahead, share))
        changes, futile = list[Change](), 0
        while futile < _ATTEMPTS:
            spent, done = state.spent, self._attempt(options)
            changes += done.changes
            # More is open if annotations or tasks came while places were being closed.
            if done.open <= state.left:
                return replace(done, changes=changes)
            futile += state.spent == spent
        raise InputError(
            f"{self._server.name} does not keep the overlaps that it is sent, or tasks are still "
            f"being imported: its queue has {done.open:,} open, and the budget has "
            f"{state.left:,} left. Stop the labelling until a run succeeds"
        )

    def follow(self, every: float = 5) -> Iterator[StudioRound]:
        """Rounds `every` seconds apart, until the budget is spent. A dry run has one."""
        every = number("every", every, 0, 86_400)
        while True:
            yield (done := self.step())
            if done.is_finished or self._dry_run:
                return
            time.sleep(every)

    def aggregate(self) -> Aggregation:
        """Each task's label as the project stands. Tasks and people have the server's ids.

        With ticks, a task's label is the set that it should have.
        """
        return decide(*self._latest(), as_sets=True)

    def to_invite(self) -> pd.DataFrame:
        """The annotators worth keeping, best first, as `Plan.to_invite` gives them."""
        labels, _, knowledge = self._latest()
        return worth_inviting(labels, knowledge, int(labels.answers_per_task().max()))

    def write_predictions(self) -> int:
        """Write each label as a prediction, in place of any earlier one of ours. Counts the new."""
        final, server = self.aggregate().tasks, None if self._dry_run else self._server
        return write_predictions(server, self._question, self._state.tasks, final)

    def restore(self) -> list[Change]:
        """Put back the overlaps that were found. The budget then no longer limits the queue."""
        self._read()
        changes = undoing(self._state)
        if not self._dry_run:
            send(self._server, changes)
        self._storage.note("restored", None)
        return [change for change, _ in changes]

    def _start(
        self,
        identity: list[Any],
        about: dict[str, Any],
        question: str | None,
        budget: money.Amount | None,
        listed: dict[str, Any],
    ) -> None:
        before = self._state.settings
        if before and before["project"] != identity:
            raise InputError(f"{self.path} is the state of another project: choose another --state")
        if before and question not in (None, before["question"]):
            raise InputError(f"{self.path} follows the question {before['question']!r}")
        self._question = find_question(about["label_config"], before.get("question", question))
        self.title, self.question = str(about.get("title") or ""), self._question.name
        if not before and budget is None:
            raise InputError(f"no run has begun in {self.path}: give a budget (--budget)")
        state, total = self._state, self._state.budget
        is_money = bool(state.prices if before else listed.get("prices"))
        if budget is not None:
            total = (
                money.as_budget("budget", budget)
                if is_money
                else whole("budget", budget, 0, MAX_BUDGET)
            )
        if not before:
            settings = {"project": identity, "question": self.question, "budget": total}
            self._storage.create(settings | {"annotators": listed})
            return
        if listed.get("prices") and not is_money:
            notify("This run's budget counts annotations, so the prices are not used.")
            listed["prices"] = {}
        if is_money and listed:
            check_all_priced(state.pools | listed["pools"], state.prices | listed["prices"])
        if any(getattr(state, name) | now != getattr(state, name) for name, now in listed.items()):
            self._storage.note("annotators", listed)
        if total != state.budget:
            self._storage.note("budget", total)

    def _attempt(self, options: Options) -> StudioRound:
        state, paces = self._state, self._read()
        if state.rules["skip_queue"] == "REQUEUE_FOR_ME":  # a skip would then block its place
            raise InputError(
                "the project returns a skipped task to whoever skipped it, which cannot be "
                "followed: set its skip_queue to REQUEUE_FOR_OTHERS or IGNORE_SKIPPED"
            )
        if not state.tasks:
            self._say("The project has no tasks yet.")
            return self._round(0, None, [])
        evidence, now = self._evidence(), time.time()
        choice = choose_places(state, evidence, paces, options, now)
        if choice.stuck:
            self._storage.note("stall", {"tasks": choice.stuck, "at": now})
        if choice.is_exhausted and state.left:
            self._say(
                "Each task is known, has --max-labels, or was seen by all who have lately worked: "
                "the rest of the budget waits for new tasks or another annotator."
            )
        changes, opened = self._apply(choice.places)
        return self._round(opened, Assessment(*evidence), changes)

    def _round(self, opened: int, found: Assessment | None, changes: list[Change]) -> StudioRound:
        state, amounts = self._state, (self._state.budget, self._state.spent, self._state.price)
        budget, spent, price = map(money.amount, amounts) if state.prices else amounts
        done = StudioRound(budget, spent, opened, len(state.tasks), 0, None, changes, price)
        if found is None:
            return done
        return replace(
            done, settled=found.settled(as_sets=True), **found.range(as_sets=True)._asdict()
        )

    def _read(self) -> Counter[int | None]:
        """Bring the state up to date, and count each person's new annotations."""
        state, about = self._state, self._server.about()
        self._question = find_question(about["label_config"], self.question)
        note, paces = (
            read_changes(self._server, state, self._question, about),
            Counter[int | None](),
        )
        if note is None:
            return paces
        for task in note["tasks"] if state.rules else ():
            old = {a.id for a in state.tasks[task.id].annotations} if task.id in state.tasks else ()
            paces.update(a.person for a in task.annotations if a.id not in old)
        self._storage.note("read", note)
        given = (a for task in state.tasks.values() for a in task.annotations if not a.is_skip)
        if blank := sum(self._question.label(a.label) is None for a in given):
            self._say(
                f"Left out {counted(blank, 'annotation')} with no answer to {self.question!r}."
            )
        for who in paces if state.prices else ():
            if str(who) not in state.pools:
                price = money.shown(state.prices.get(CROWD, state.price))
                self._say(f"The annotator with the id {who} is not listed, and costs {price}.")
        return paces

    def _latest(self) -> tuple[Labels, str, Knowledge]:
        self._read()
        if not self._state.tasks:
            raise InputError("the project has no tasks")
        return self._evidence()

    def _with_inputs(self, labels: Labels) -> Labels:
        """With the tasks' own data, if that is the content. The state does not keep it."""
        if not is_inputs(self._content):
            return labels
        data = {task["id"]: task.get("data") or {} for task in self._server.tasks(with_data=True)}
        return replace(labels, inputs=pd.DataFrame([data.get(task, {}) for task in labels.tasks]))

    def _evidence(self) -> tuple[Labels, str, Knowledge]:
        labels, knowledge = self._state.evidence(self._question, self._calibrate)
        if (job := (*labels.tasks, self._question)) not in self._told:
            with held_notices() as notices:
                features = with_features(self._content, self._with_inputs(labels))[1]
                self._told = {
                    job: replace(read_knowledge(labels, *self._sources), features=features)
                }
            for notice in notices:
                self._say(notice)
        told = self._told[job]
        truth = np.where(told.is_known[:, None], told.truth, knowledge.truth)
        is_typical = told.is_typical | knowledge.is_typical
        knowledge = replace(
            knowledge,
            truth=truth,
            is_typical=is_typical,
            scores=told.scores,
            threshold=told.threshold,
            features=told.features,
        )
        model = model_for(self._model, labels, knowledge)
        return labels, model, usable(labels, knowledge)

    def _apply(self, places: dict[int, int]) -> tuple[list[Change], int]:
        """Close before opening, so that a stop at any moment leaves no more open than is left."""
        state = self._state
        lowered, raised, chosen = differences(state, places)
        if chosen:
            self._storage.note("overlaps", {"overlaps": chosen, "at": time.time()})
        if self._dry_run:
            return lowered + raised, sum(places.values())
        if lowered:
            send(self._server, [(change, not change.open) for change in lowered])
            self._read()  # a place may have been taken just before it closed
        raised, opened = affordable(state, raised)
        send(self._server, [(change, False) for change in raised])
        return lowered + raised, opened

    def _say(self, notice: str) -> None:
        if notice not in self._said:
            self._said.add(notice)
            notify(notice)
