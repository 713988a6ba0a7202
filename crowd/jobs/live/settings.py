"""A new campaign's first event, and later news for it."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from bandits.errors import InputError, notify, positive, whole
from bandits.experiments.runner import MAX_SEED
from bandits.tables import Source
from crowd import money
from crowd.defaults import INPUTS, UNIFORM
from crowd.jobs.live.intake import knowledge_note, stored_classes, tasks_note, with_tasks_of
from crowd.jobs.live.own import stored_policy
from crowd.jobs.live.snapshot import knowledge_of, labels_of
from crowd.jobs.live.state import State, storable
from crowd.jobs.live.stored import content_note
from crowd.knowledge import Knowledge
from crowd.labels import Labels
from crowd.limits import MAX_BUDGET, MAX_LABELS
from crowd.model.fit import model_for
from crowd.policies.buyer import hire_share_of
from crowd.policies.rules import Overlap, prices_for
from crowd.reading import read_knowledge
from crowd.reading.annotators import check_all_priced
from crowd.reading.content import is_inputs, read_content

_NOT_YET = np.empty(0)  # predictions, of content that nothing has been learned from


def first_event(
    labels: Labels, sources: Sequence[Any], content: Source | None, **given: Any
) -> dict[str, Any]:
    """The settings, checked, with the tasks and what the `sources` of `read_knowledge` say."""
    labels, noted = _content(content, labels, State())
    knowledge = read_knowledge(labels, *sources, is_complete=False)
    knowledge = replace(knowledge, predicted=_NOT_YET) if noted else knowledge
    prices, overlap = knowledge.prices, Overlap(*given["overlap"])
    share = hire_share_of(given["pick_workers"], given["hire_share"], given["model"])
    model = model_for("workers" if share else given["model"], labels, knowledge)
    policy = stored_policy(given["policy"], prices)
    if prices:
        budget = money.as_budget("budget", given["budget"])
        money.check_affordable(budget, prices_for(policy["policy"], prices))
    else:
        budget = whole("budget", given["budget"], 0, MAX_BUDGET)
    return policy | {
        "budget": budget,
        "max_labels": whole("max labels", given["max_labels"], 1, MAX_LABELS),
        "lease_seconds": positive("lease seconds", given["lease_seconds"], 10**9),
        "overlap": [float(overlap.confidence), int(overlap.most)],
        "seed": whole("seed", given["seed"], 0, MAX_SEED),
        "hire_share": share,
        "model": model,
        "options": labels.ticks and labels.ticks.options,
        "classes": stored_classes(labels) if labels.ticks else list(map(storable, labels.classes)),
        "tasks": tasks_note(State(), labels, model),
        "knowledge": knowledge_note(labels, knowledge, State()) | noted,
    }


def news(
    state: State, added: Labels | None, sources: Sequence[Any], content: Source | None
) -> dict[str, Any]:
    """The `knowledge` note, for the campaign once it has the tasks of `added`."""
    labels = labels_of(state) if added is None else with_tasks_of(labels_of(state), added)
    knowledge = read_knowledge(labels, *sources, is_complete=False, before=state)
    _, noted = _content(content, labels, state)
    if knowledge.prices and not state.prices:
        notify("This campaign's budget counts labels, so the prices are not used.")
        knowledge = replace(knowledge, prices={})
    if state.prices:
        check_all_priced(state.pools | knowledge.pools, state.prices | knowledge.prices)
    is_given = sources[-1] is not None
    if (threshold := knowledge.threshold if is_given else state.threshold) is not None:
        before = knowledge_of(state)
        is_typical = np.append(knowledge.is_typical, before.is_typical)
        pools, scores = before.pools | knowledge.pools, before.scores | knowledge.scores
        predicted = _NOT_YET if noted else before.predicted
        both = Knowledge(
            knowledge.truth, is_typical, pools, scores, threshold=threshold, predicted=predicted
        )
        try:
            model_for(state.settings["model"], labels, both)
        except InputError as error:
            hint = "" if is_given else ". This campaign has a threshold: --threshold 0.5 removes it"
            raise InputError(f"{error}{hint}") from None
    elif state.settings["model"] == "votes" and knowledge.is_known.any():
        notify("This campaign has the votes model, so known answers grade no single worker.")
    noted |= {"threshold": threshold or UNIFORM[2]} if is_given else {}
    return knowledge_note(labels, knowledge, state) | noted


def _content(source: Source | None, labels: Labels, state: State) -> tuple[Labels, dict[str, Any]]:
    """The job, which content may add tasks to only at its start; and the part of a note for it."""
    if source is None:
        return labels, {}
    if is_inputs(source) and state.content and INPUTS not in state.content:
        raise InputError("the campaign has its content from a table, so give a table again")
    labels, content = read_content(source, labels, may_add=not state.settings)
    note = INPUTS if is_inputs(source) else content_note(content, state.content)
    return labels, {"content": note}
