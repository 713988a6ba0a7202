"""Each worker's pool, and each pool's price and kind."""

import math
import unicodedata
from collections.abc import Container, Iterable, Mapping
from typing import Any, NamedTuple, Protocol, TypeAlias

import pandas as pd

from bandits.arrays import Floats
from bandits.errors import InputError, notify
from bandits.tables import (
    Source,
    cell_text,
    counted,
    find_column,
    listed,
    numbers,
    read_table,
    table_error,
    table_name,
)
from crowd.defaults import CROWD
from crowd.knowledge import suggests_models
from crowd.limits import MAX_POOLS, MAX_PRICED_POOLS
from crowd.money import as_price, shown
from crowd.reading import roles
from crowd.spelling import pool_name

Annotators: TypeAlias = Source | Mapping[Any, str | tuple[Any, ...]]

_MONEY = ("price", "cost", "pay", "fee", "reward", "usd", "eur")
_KINDS = dict.fromkeys(("person", "people", "human", "humans", "expert", "experts", CROWD), False)
_KINDS |= dict.fromkeys(("model", "models", "llm", "machine"), True)


class Listed(NamedTuple):
    """As in `Knowledge`."""

    pools: dict[str, str]
    prices: dict[str, int]
    kinds: dict[str, bool]


class Listing(Protocol):
    """What a job was told earlier."""

    pools: dict[str, str]
    kinds: dict[str, bool]


def read_pools(
    annotators: Annotators,
    workers: Iterable[Any] = (),
    is_complete: bool = False,
    before: Listing | None = None,
) -> Listed:
    """From a table or a mapping by worker. The other arguments are as for `read_knowledge`."""
    if isinstance(annotators, Mapping):
        rows = [
            (worker, *(about if isinstance(about, tuple | list) else [about]), None, None)[:4]
            for worker, about in annotators.items()
        ]
        annotators = pd.DataFrame(rows, columns=["worker", "pool", "price", "kind"], dtype=object)
    frame = read_table(annotators, expect=("worker", "pool", "price"))
    name = table_name(frame)
    ids = frame[find_column(frame, ("worker", "worker_id", "annotator"))].map(cell_text)
    names = frame[find_column(frame, ("pool", "kind", "group"))].map(pool_name)
    pools: dict[str, str] = {}
    for row, worker, pool in zip(frame.index, ids, names, strict=True):
        if not pool:
            raise InputError(f"{name}, row {row}: it needs both a worker and a pool")
        if not worker:
            raise InputError(f"{name}, row {row}: it names no worker for the pool {listed([pool])}")
        if pools.setdefault(worker, pool) != pool:
            raise InputError(f"{name}, row {row}: worker {listed([worker])} is in two pools")
    if not 0 < len(set(pools.values())) <= MAX_POOLS:
        raise table_error(frame, f"there must be 1 to {MAX_POOLS} pools")
    column = find_column(frame, ("price", "cost"), required=False)
    prices = _prices(name, names, _amounts(frame, column)) if column else {}
    if not column and (unused := list(filter(_mentions_money, frame.columns))):
        notify(
            f"{name}: did not use {listed(unused)}, so budgets count labels. "
            "If it is what one answer costs, name the column 'price'"
        )
    # With prices, the list also says who could be asked next.
    is_complete &= CROWD not in prices
    _compare(name, pools, workers, is_complete, before.pools if before else (), prices)
    return Listed(pools, prices, _kinds(frame, names, before.kinds if before else ()))


def _kinds(frame: pd.DataFrame, pools: pd.Series, settled: Container[str]) -> dict[str, bool]:
    """Whether each pool holds models, where that is stated. Of the others, say what is assumed.

    A column `kind` once had no meaning beside `pool`, so what else it says is no error.
    """
    column = find_column(frame, "kind", required=False)
    words = frame[column].map(pool_name) if column not in (None, pools.name) else pools.str[:0]
    kinds, guesses = dict[str, bool](), []
    for pool in pools.unique():
        said = sorted(set(words[(pools == pool).to_numpy()]) - {""})
        if (stated := {_KINDS.get(word) for word in said}) in ({True}, {False}):
            kinds[pool] = True in stated
        elif pool not in settled and (said or pool not in _KINDS):
            given = f" (its kind is given as {listed(said, 3)})" if said else ""
            kind = "models" if suggests_models(pool) else "people"
            guesses.append(f"{listed([pool])} for {kind}{given}")
    if guesses:
        notify(
            f"{table_name(frame)}: going by the name, took the pool {', '.join(guesses)}. "
            "To settle it, give each pool one `kind`: person or model"
        )
    return kinds


def _mentions_money(column: str) -> bool:
    return any(word.removesuffix("s") in _MONEY for word in roles.words(column))


def _amounts(frame: pd.DataFrame, column: str) -> Floats:
    """A column's numbers, NaN where it is empty. They may have the sign of one currency."""
    texts = frame[column].map(cell_text)
    signs = "".join(sorted({c for c in "".join(texts) if unicodedata.category(c) == "Sc"}))
    if len(signs) > 1:
        raise InputError(
            f"{table_name(frame)}: its prices are in {listed(signs)}: give them all in one unit"
        )
    bare = frame.copy()
    bare[column] = [text.strip(signs).strip() or text for text in texts]
    return numbers(bare, column, blank=math.nan)


def _prices(name: str, pools: pd.Series, amounts: Floats) -> dict[str, int]:
    prices: dict[str, int] = {}
    for row, pool, amount in zip(pools.index, pools, amounts, strict=True):
        if math.isnan(amount):
            continue
        price = as_price(f"{name}, row {row}: the price", amount)
        if prices.setdefault(pool, price) != price:
            raise InputError(
                f"{name}, row {row}: the pool {listed([pool])} has two prices, "
                f"{shown(prices[pool])} and {shown(price)}: make it two pools"
            )
    if prices:
        check_all_priced(pools.to_dict(), prices, f"{name}: ")
    return prices


def check_all_priced(pools: dict[Any, str], prices: dict[str, int], where: str = "") -> None:
    if missing := [pool for pool in pools.values() if pool not in prices]:
        raise InputError(
            f"{where}the pool {listed(missing[:1])} has no price: price every pool, or none"
        )
    if len(prices) > MAX_PRICED_POOLS:
        raise InputError(f"at most {MAX_PRICED_POOLS} pools may have prices, not {len(prices)}")


def _compare(
    name: str,
    pools: dict[str, str],
    workers: Iterable[Any],
    is_complete: bool,
    before: Container[str],
    prices: dict[str, int],
) -> None:
    """Say where the list and the data differ."""
    present = dict.fromkeys(map(cell_text, workers))
    absent = [worker for worker in pools if worker not in present]
    if is_complete and len(absent) == len(pools):
        theirs = f"whose workers are {listed(present, 3)}" if present else "which names no workers"
        raise InputError(
            f"{name}: none of its workers ({listed(absent, 3)}) is in the data, {theirs}"
        )
    if is_complete and absent:
        who = f"{counted(len(absent), 'worker')}: {listed(absent, 3)}"
        notify(f"{name}: the data has no answer from {who}")
    if unlisted := [worker for worker in present if worker not in pools and worker not in before]:
        who = f"{counted(len(unlisted), 'worker')}: {listed(unlisted, 3)}"
        unpriced = ". It has no price here" if prices and CROWD not in prices else ""
        notify(f"{name}: the pool {CROWD!r} gets those not listed, {who}{unpriced}")
