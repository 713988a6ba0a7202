"""Known answers, pools of annotators and classifiers' scores, matched to a job's labels."""

import numpy as np

from bandits.arrays import Ints
from bandits.errors import InputError, fraction, notify, number
from bandits.tables import Source, cell_text, listed
from crowd.defaults import LEARN, UNIFORM
from crowd.knowledge import Knowledge
from crowd.labels import Labels
from crowd.reading.annotators import Annotators, Listing, read_pools
from crowd.reading.gold import Gold, read_gold
from crowd.reading.scores import read_scores
from crowd.reading.task_rows import task_rows
from crowd.spelling import match_class, match_ticks


def read_knowledge(
    labels: Labels,
    known: Gold | None = None,
    test_questions: bool = False,
    annotators: Annotators | None = None,
    scores: Source | None = None,
    threshold: float | str | None = None,
    *,
    is_complete: bool = True,
    before: Listing | None = None,
) -> Knowledge:
    """What is known of the tasks and workers of `labels`. `aggregate` explains the sources.

    Args:
        is_complete: If false, more workers are still to come.
        before: The pools and kinds that the job has already.
    """
    if test_questions and not (labels.gold >= 0).any():
        raise InputError("the data has no test questions: give true labels with --known")
    truth = Knowledge.none(labels).truth if known is None else _truth(known, labels)
    is_typical = (truth[:, 0] >= 0) & (labels.is_test is None or ~labels.is_test)
    if test_questions:
        tests = (labels.gold >= 0) & (truth[:, 0] < 0)
        truth[tests] = labels.said[labels.gold[tests]]
    pools, prices, kinds = (
        ({}, {}, {})
        if annotators is None
        else read_pools(annotators, labels.workers, is_complete, before)
    )
    scored = {} if scores is None else read_scores(scores, labels)
    if both := [
        name for name in map(cell_text, labels.workers if scored else ()) if name in scored
    ]:
        notify(f"Used the scores of {listed(both, 4)} in place of their labels.")
    return Knowledge(truth, is_typical, pools, scored, prices, kinds, read_threshold(threshold))


def read_threshold(given: object) -> float | str | None:
    """A share, LEARN, or None for the usual half. A command gives a share as text."""
    if not isinstance(given, str):
        return (
            None
            if given is None or given == UNIFORM[2]
            else number("threshold", fraction("threshold", given), 1e-12)
        )
    try:
        share = None if given == LEARN else float(given)
    except ValueError:
        raise InputError(f"threshold must be a share or the word {LEARN}, not {given!r}") from None
    return LEARN if share is None else read_threshold(share)


def _truth(known: Gold, labels: Labels) -> Ints:
    name, ids, values = read_gold(known, None)
    name = "known" if name == "gold" else name
    pairs = [(task, value) for task, value in zip(ids, values, strict=True) if cell_text(value)]
    truth, codes = Knowledge.none(labels).truth, dict[str, list[int]]()
    for task, value in {cell_text(value): (task, value) for task, value in pairs[::-1]}.values():
        try:
            codes[cell_text(value)] = answers_in(value, labels)
        except InputError:
            kind = f"one of the classes {listed(labels.classes)}"
            kind = f"made of the options {listed(labels.ticks.options)}" if labels.ticks else kind
            raise InputError(
                f"{name}: the label {listed([value])} of task {listed([task])} is not {kind}. "
                "If it should be, list them all with --classes"
            ) from None
    rows = task_rows(name, [task for task, _ in pairs], labels)
    given = np.array([codes[cell_text(value)] for _, value in pairs], np.int32)[rows >= 0]
    rows = rows[rows >= 0]
    truth[rows] = given
    if (differs := (truth[rows] != given).any(axis=1)).any():
        raise InputError(f"{name}: task {listed(labels.tasks[rows[differs][:1]])} has two labels")
    return truth


def answers_in(value: object, labels: Labels) -> list[int]:
    """What a label says to each question."""
    if labels.ticks is None:
        return [match_class(value, labels.classes)]
    ticked = match_ticks(value, labels.ticks.options)
    return [option in ticked for option in labels.ticks.options]
