"""The one buyer: from a job's settings and the answers so far to the books that it decides by."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from typing import Any

import numpy as np

from bandits.arrays import Ints
from bandits.errors import notify, number
from bandits.experiments.streams import stream
from bandits.kernel.pool import NONE, STATE, new_pool
from bandits.policies import Chooser, Policy
from crowd.combinations import PICKING, VOTES, check_together
from crowd.defaults import HIRE_SHARE
from crowd.knowledge import Knowledge
from crowd.labels import Labels
from crowd.model.fit import Fit, TaskModel, check_model
from crowd.model.market import Market
from crowd.model.posterior import Posterior, places_of
from crowd.model.states import TaskStates
from crowd.model.tuning import TUNING
from crowd.policies.choice import CHOICES, STOPPED, Rule
from crowd.policies.decision import ANYONE, ASKED, ISSUED, LEFT, Books, file_tasks, reserve
from crowd.policies.grading import at_random, overlap_for, trial
from crowd.policies.hiring import Hiring, compared
from crowd.policies.own import choosing
from crowd.policies.rules import Overlap, is_index, make_rule

_ENDLESS = 2**31  # more answers than any task gets


@dataclass(frozen=True, eq=False)
class Strategy:
    """How answers are bought.

    Attributes:
        hire_share: The share of arriving workers to hire, or None to take them as they come.
        depth: The most answers that a task may be waiting for at once. With None they come back
            while others are bought, and a task waits for a model's before it asks another model.
    """

    model: str
    policy: Policy
    market: Market
    overlap: Overlap = Overlap()  # noqa: RUF009
    hire_share: float | None = None
    depth: int | None = None

    @property
    def is_steered(self) -> bool:
        """Whether the size of the budget changes what is bought first."""
        return bool(self.market.has_choice or self.hire_share)

    def overlap_tasks(self, knowledge: Knowledge, budget: int) -> int:
        """The thesis's policy buys none for its own sake, and a steered one has its own ways."""
        is_wanted = self.model == "workers" and not self.is_steered
        return overlap_for(self.market, knowledge, budget) if is_wanted else 0

    def trial(self, knowledge: Knowledge, order: Ints, budget: int) -> tuple[Ints, Ints]:
        """Some tasks, and [one of them, seller] the answers to buy first, to judge annotators."""
        is_known = knowledge.is_known
        if self.market.has_choice:
            return trial(self.market, is_known, order, budget)
        panel = order[~is_known[order]][: self.overlap_tasks(knowledge, budget)]
        return panel, np.full((len(panel), 1), 2)

    def next_fit(self, spent: int, budget: int, knowledge: Knowledge) -> int:
        """The spending at the fit after this one. The more is spent, the less an answer adds."""
        cheapest, dearest = int(self.market.prices[0]), int(self.market.prices[-1])
        each_one = len(knowledge.truth) * dearest  # a dear answer for each task
        if spent >= each_one:
            step = spent * (TUNING.growth if spent < TUNING.late * each_one else TUNING.late_growth)
            return spent + (int(step / cheapest) + 1) * cheapest
        if not (self.is_steered or knowledge.scores or knowledge.has_content):
            return each_one  # until then, every answer goes to a task that has none
        step = TUNING.early_growth * (min(each_one, budget) if self.is_steered else each_one)
        if knowledge.has_content:  # its first few answers teach it the most
            step = min(step, max(TUNING.content_growth * spent, TUNING.least_taught * dearest))
        return min(spent + (int(step / cheapest) + 1) * cheapest, each_one)


def hire_share_of(is_picking: bool, share: float, model: str | None) -> float | None:
    """The share of arrivals to hire, or None if workers are taken as they come."""
    share = number("hire share", share, 0.001, 0.99)
    check_together(is_picking and PICKING, check_model(model or "workers") == "votes" and VOTES)
    if share != HIRE_SHARE and not is_picking:
        notify("The hire share is not used, as workers are not picked (--pick-workers).")
    return share if is_picking else None


@lru_cache(maxsize=16)
def _tables(strategy: Strategy, task: TaskModel, price: float) -> tuple[TaskStates, Rule]:
    market, states = strategy.market, task.states(price, strategy.depth)
    seller = np.arange(len(states.labels)) % len(market.names)
    pool, prices = np.array(market.names)[seller], market.prices[seller] / market.unit
    states = replace(states, pool=pool, price=prices, is_model=market.is_model[seller])
    rule = make_rule(strategy.policy, states, strategy.overlap)
    if market.floor and is_index(strategy.policy):
        rule.scores[:, :, rule.scores[0, 0, :, 0] < market.floor] = -np.inf
    if strategy.depth is None:
        rule.scores[:, :, states.is_model, 1:] = -np.inf
    return states, rule


class Buyer:
    """It `refit`s on the answers so far, and then buys more by its `books` and `hiring`.

    Args:
        order: Every task, shuffled.
        budget: In all.
    """

    def __init__(self, strategy: Strategy, knowledge: Knowledge, order: Ints, budget: int) -> None:
        self.strategy, self._order, self._budget = strategy, order, budget
        self._is_known, self._bar = knowledge.is_known, np.array([TUNING.first_bar])
        self._trial = strategy.trial(knowledge, order, budget)
        self.books: Books = None  # type: ignore[assignment]
        self.hiring: Hiring | None = None

    def refit(
        self, labels: Labels, knowledge: Knowledge, left: int, is_batch: bool = False
    ) -> None:
        """With `left` to spend after these answers. The caller then files all the tasks.

        If it `is_batch`, no other fit will come before that is spent.
        """
        strategy, market = self.strategy, self.strategy.market
        self.fit = Fit(strategy.model, labels, knowledge, cautious=True)
        posterior, task, price = self.fit.posterior(), self.fit.task(market), 0.0
        books = self.books or self._new_books(posterior, task, left)
        if len(market.names) > 1:
            answers, is_open = market.answers(posterior.counts), ~self._is_known
            is_open &= posterior.counts.sum(axis=0) < market.cap
            untried = np.maximum(self._trial[1] - answers[self._trial[0]], 0).sum(axis=0)
            money = (left - untried @ market.prices) / market.prices[-1]
            price = task.budget_price(answers[is_open], places_of(posterior)[is_open], money)
        self._states, rule = _tables(strategy, task, price)
        cutoff = price if is_index(strategy.policy) else np.inf
        self.books = books._replace(rule=rule, posterior=posterior, cutoff=cutoff)
        if knowledge.has_content:
            spent = self._budget - left
            until = self._budget if is_batch else strategy.next_fit(spent, self._budget, knowledge)
            drawn = at_random(market, posterior.counts, self._is_known, self._order, until - spent)
            panel, trial = map(np.concatenate, zip(self._trial, drawn, strict=True))
            self.books = self.books._replace(panel=panel, trial=trial)
        if strategy.hire_share is not None:
            judged, share = compared(labels, knowledge), strategy.hire_share
            if len(judged.task) >= TUNING.enough_compared:
                merit = Fit(strategy.model, judged, knowledge, cautious=True).merits()
            else:
                merit, share = np.full(len(posterior.pool), np.inf), 1.0
            # Another policy may want a task that the index has given up on.
            worth = np.maximum(self._states.index()[0, 0, :, 0], 1e-12)
            self.hiring = Hiring(merit, worth, self._bar, share)

    def _new_books(self, posterior: Posterior, task: TaskModel, left: int) -> Books:
        strategy, market, tasks = self.strategy, self.strategy.market, len(self._order)
        rule, served = _tables(strategy, task, 0.0)[1], posterior.counts.sum(axis=0)
        supply = np.where(market.sizes < market.cap, market.sizes, _ENDLESS)
        panel, wanted = self._trial
        return Books(
            rule,
            posterior,
            market.prices,
            market.is_model,
            market.seller,
            market.floor,
            *task.steps,
            cutoff=np.inf,
            open=new_pool(tasks, rule.scores[0, 0].size),
            limit=np.full(tasks, market.cap),
            waiting=np.zeros(tasks, np.int64),
            served=served,
            supply=supply[None].repeat(tasks, axis=0),
            asked=market.answers(posterior.counts),
            known=np.flatnonzero(self._is_known & (not market.has_choice)),  # else the trial grades
            is_known=self._is_known,
            panel=panel,
            trial=wanted,
            barred=np.zeros(tasks, bool),
            tally=np.array([0, 0, served.sum(), left]),
            offered=new_pool(tasks, rule.scores[0, 0].size),
            scores=np.empty((2, *rule.scores.shape[2:])),
        )

    def reserve(self, count: int, votes: Ints) -> None:
        """Buy up to `count` answers at once, for tasks with these `votes`, as `books.waiting`."""
        books = self.books._replace(known=self.books.known[:0])  # no one worker is there to grade
        issued = int(books.tally[ISSUED])
        rng, until = stream(0, issued, CHOICES), issued + count
        file_tasks(books, self._order[::-1].copy())  # so that ties go to the first
        with self.choosing(0, issued, issued) as choose:
            choice = NONE, ANYONE
            while choice[0] != STOPPED and reserve(books, until, rng, *choice) == ASKED:
                choice = choose(ANYONE, False, votes, rng)

    @contextmanager
    def choosing(
        self, seed: int, run: int, step: int = 0
    ) -> Iterator[Callable[..., tuple[int, int]]]:
        """It gives what to call when a decision is ASKED: `_choose`, less its first argument."""
        policy = self.strategy.policy
        is_function = isinstance(policy, Chooser)
        with choosing(policy, seed, run, step) if is_function else nullcontext() as ask:  # type: ignore[arg-type]
            yield partial(self._choose, ask)

    def _choose(
        self, ask: Any, seller: int, is_listed: bool, votes: Ints, rng: Ints
    ) -> tuple[int, int]:
        """What a user's function buys from this `seller` or any, among the tasks offered or all."""
        books = self.books
        market, among = self.strategy.market, books.offered if is_listed else books.open
        left, sellers = int(books.tally[LEFT]), np.arange(len(market.names))
        room = (books.asked < books.supply) & (market.prices <= left) & ~books.barred[:, None]
        room &= (among.arms[:, STATE, None] != NONE) & ((sellers == seller) | (seller == ANYONE))
        if not room.any():
            return NONE, seller
        answers, cheapest = market.answers(books.posterior.counts), room.argmax(axis=1)
        places = np.minimum(answers, books.last) @ books.strides + places_of(books.posterior)
        nodes = (places * len(sellers) + cheapest).clip(max=len(self._states.labels) - 1)
        # A state may count only the first few answers from each pool.
        counts = {"labels": answers.sum(axis=1), "from_pool": np.choose(cheapest, answers.T)}
        shown = left if market.unit == 1 else left / market.unit
        seen = self._states.fields, among, rng, nodes, votes, shown, books.waiting
        return ask(*seen, room=room, pools=market.names, **counts)  # type: ignore[no-any-return]
