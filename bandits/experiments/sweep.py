"""Several comparisons as one result: of several sizes, on several data sets, or both."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from bandits.errors import InputError
from bandits.experiments.results import Comparison, Outcome, Results
from bandits.experiments.tabulating import Section, Words

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MEAN = "mean"


class Sweep(Results):
    """Comparisons of the same kind, in one table and one figure.

    Args:
        comparisons: One for each number of arms. Or a mapping from the name of each data set, or
            of each setting, to one comparison or to such a list.
        mean: Add the mean over the names, run by run, under the name "mean". Its intervals cover
            the luck of the runs, and not the choice of the data sets.

    Attributes:
        comparisons: By (name, number of arms). Without names, each is "".
    """

    def __init__(
        self,
        comparisons: Iterable[Comparison] | Mapping[str, Comparison | Iterable[Comparison]],
        *,
        mean: bool = False,
    ) -> None:
        named = comparisons if isinstance(comparisons, Mapping) else {"": comparisons}
        lists = {str(name): _by_size(each) for name, each in named.items()}
        kinds = {found._words for each in lists.values() for found in each}
        if len(kinds) != 1 or not all(lists.values()):
            raise InputError(
                "a sweep takes at least one comparison under each name, all with the same measure, "
                f"unit, kind of arm and reference policy; these have {sorted(map(tuple, kinds))}"
            )
        self._settings = _merged([found.settings for each in lists.values() for found in each])
        if mean and len(lists) > 1:
            if MEAN in lists:
                raise InputError(f"the name {MEAN!r} is kept for the mean over the others")
            if len({len(each) for each in lists.values()}) > 1:
                raise InputError("a mean needs as many sizes under each name")
            lists[MEAN] = [_mean(alike) for alike in zip(*lists.values(), strict=True)]
        self.comparisons = {(name, each.arms): each for name in lists for each in lists[name]}

    def __repr__(self) -> str:
        return f"<Sweep of {len(self.comparisons):,} comparisons>"

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints. Each result also has its size, and with names its `data`.

        A setting that differs between the comparisons is a list, in their order.
        """
        results = [
            ({"data": name} if name else {}) | {self._words.size: arms} | row
            for (name, arms), found in self.comparisons.items()
            for row in found.to_dict()["results"]
        ]
        return {"settings": self._settings, "results": results}

    def plot(self, figure: Figure | None = None) -> Figure:
        """Draw the score and the gap against the size, or with one size a panel for each name.

        Where there is no bound, the paired differences stand in for the gaps.
        """
        from bandits.experiments.curves import draw_sweep, sweep_inches

        frame = self.to_frame()
        if figure is None:
            from matplotlib import pyplot

            figure = pyplot.figure(figsize=sweep_inches(frame, self._words), layout="constrained")
        draw_sweep(figure, frame, self._words)
        return figure

    @property
    def _words(self) -> Words:
        return next(iter(self.comparisons.values()))._words

    def _sections(self) -> list[Section]:
        return [
            section._replace(labels={"data": name, self._words.size: f"{arms:,}"})
            for (name, arms), found in self.comparisons.items()
            for section in found._sections()
        ]


def _by_size(given: object) -> list[Comparison]:
    is_list = isinstance(given, Iterable) and not isinstance(given, Comparison)
    found: list[Any] = list(given) if is_list else [given]  # type: ignore[call-overload]
    for each in found:
        if not isinstance(each, Comparison):
            raise InputError(f"a sweep takes comparisons, not {type(each).__name__}")
    if len({each.arms for each in found}) < len(found):
        raise InputError("two comparisons of the same size need names: pass a dict")
    return sorted(found, key=lambda each: each.arms)


def _merged(settings: list[dict[str, Any]]) -> dict[str, Any]:
    merged = {name: [each.get(name) for each in settings] for own in settings for name in own}
    return {
        name: values[0] if values.count(values[0]) == len(values) else values
        for name, values in merged.items()
    }


def _mean(alike: Sequence[Comparison]) -> Comparison:
    """Each comparison counts the same. It has the policies that they all have."""
    if len({len(outcome.values) for each in alike for outcome in each.outcomes}) > 1:
        raise InputError("a mean needs the same number of runs in each comparison")
    lead = max(alike, key=lambda each: (len(_rates(each)), round(_rates(each)[-1], 1), each.arms))
    shared = set.intersection(*({outcome.policy for outcome in each.outcomes} for each in alike))
    arms, outcomes = round(np.mean([each.arms for each in alike])), []
    for outcome in (outcome for outcome in lead.outcomes if outcome.policy in shared):
        rate = outcome.budget / lead.arms
        parts = [(_at(each, outcome.policy, rate, lead.arms), each.arms) for each in alike]
        own = [part for part, _ in parts]
        outcomes.append(
            Outcome(
                outcome.policy,
                _average(part.budget / size * arms for part, size in parts),
                _average(part.values for part in own),
                _average(part.bound for part in own),
                hindsight=_average(part.hindsight for part in own),
                used=_average(part.used and part.used / size * arms for part, size in parts),
                gaps=_average(part.gaps for part in own),
            )
        )
    return replace(lead, outcomes=tuple(outcomes), settings={}, arms=arms)


def _rates(found: Comparison) -> list[float]:
    return sorted({outcome.budget / found.arms for outcome in found.outcomes})


def _at(found: Comparison, policy: str, rate: float, lead_arms: int) -> Outcome:
    """At this budget an arm, but for rounding; or at its largest, if its data ends sooner."""
    own = [outcome for outcome in found.outcomes if outcome.policy == policy]
    nearest = min(own, key=lambda outcome: abs(outcome.budget / found.arms - rate))
    is_near = abs(nearest.budget / found.arms - rate) <= 1 / found.arms + 1 / lead_arms
    if not is_near and _rates(found)[-1] > rate:
        raise InputError(f"a mean needs the same budgets for each {found.arm} in each comparison")
    return nearest


def _average(values: Iterable[Any]) -> Any:
    """Of numbers or of arrays, or None if one is."""
    listed = list(values)
    return None if any(value is None for value in listed) else sum(listed) / len(listed)
