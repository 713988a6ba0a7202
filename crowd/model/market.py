"""Whom answers can be bought from, and at what price."""

from dataclasses import dataclass

import numpy as np

from bandits.arrays import Bools, Ints
from bandits.kernel.pool import NONE
from crowd.defaults import CROWD
from crowd.knowledge import Knowledge
from crowd.model.tuning import TUNING
from crowd.money import UNIT


@dataclass(frozen=True, eq=False)
class Market:
    """The *sellers*, cheapest first: each pool with a price, or else everyone at a price of 1.

    Attributes:
        prices: [seller], in the unit that the budget is counted in.
        sizes: [seller], the most answers that a task can get from it.
        is_model: [seller]. We choose which of its models answers, and the answer comes soon.
        seller: [pool], the seller that it belongs to, or NONE.
        cap: The most answers that a task may have in all.
        unit: What the user calls 1.
        floor: The worth below which an answer is not bought. A budget of labels is spent whole.
    """

    names: tuple[str, ...]
    prices: Ints
    sizes: Ints
    is_model: Bools
    seller: Ints
    cap: int
    unit: int = 1
    floor: float = 0.0

    @property
    def has_choice(self) -> bool:
        """Whether the buyer chooses whom to ask."""
        return len(self.names) > 1 or bool(self.is_model[0])

    def answers(self, counts: Ints) -> Ints:
        """[task, seller], from the answers of each [pool, task]."""
        return np.asarray(counts.T @ (self.seller[:, None] == np.arange(len(self.names))))


def market_of(knowledge: Knowledge, cap: int, people_only: bool = False) -> Market:
    """A pool whose price is 0 is not bought from. Without prices, `people_only` bars the models."""
    pools, prices = knowledge.pool_names, knowledge.prices
    names = sorted((pool for pool in pools if prices.get(pool)), key=lambda p: (prices[p], p))
    if not names:
        sells = [not prices and not (people_only and knowledge.is_of_models(p)) for p in pools]
        one, seller = np.ones(1, np.int64), np.where(sells, 0, NONE)
        return Market((CROWD,), one, one * cap * any(sells), np.zeros(1, bool), seller, cap)
    listed = list(knowledge.pools.values())
    return Market(
        tuple(names),
        np.array([prices[name] for name in names]),
        np.array([cap if name == CROWD else min(listed.count(name), cap) for name in names]),
        np.array([knowledge.is_of_models(name) for name in names]),
        np.array([names.index(pool) if pool in names else NONE for pool in pools]),
        cap,
        UNIT,
        TUNING.least_worth,
    )
