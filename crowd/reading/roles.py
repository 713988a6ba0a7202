"""What a column's name says of it."""

import re
from collections.abc import Sequence

from bandits.tables import column_key
from bandits.tables.header import shape


def _with_ids(*names: str) -> tuple[str, ...]:
    return tuple(name + ending for name in names for ending in ("_id", ""))


TASK = (
    *_with_ids("task", "item", "unit", "instance", "example", "sample", "object"),
    *("question_id", "hit_id", "orig_id", "doc_id", "document_id", "image_id", "text_id"),
    *("tweet_id", "sentence_id", "pair_id", "subject_id", "comment_id"),
)
# What a task shows can stand in for its id.
CONTENT = ("question", "text", "sentence", "document", "image", "image_url", "url", "filename")
_MORE_TASKS = (
    *("subject_ids", "post_id", "rev_id", "review_id", "record_id", "clip_id", "video_id"),
    *("stimulus_id", "stimulus", "image_name", "file_name"),
)
_PEOPLE = (
    *("worker", "annotator", "performer", "rater", "coder", "labeler", "labeller"),
    *("judge", "contributor", "reviewer", "participant", "user"),
)
WORKER = (*_with_ids(*_PEOPLE), "username", "amt_worker_ids", "completed_by")
PEOPLE = (*_PEOPLE, "turker", "turk", "assessor", "evaluator", "respondent", "grader", "volunteer")
_MAYBE_PEOPLE = {"name", "who", "by", "person", "email", "pid", "prolific", "expert", "subject"}
_MORE_WORKERS = tuple(who + end for who in PEOPLE for end in ("_id", "", "_name", "_email"))
LABEL = (
    *("label", "answer", "response", "annotation"),
    *("judgment", "judgement", "rating", "vote", "choice"),
)
LABELS = tuple(f"{name}s" for name in LABEL)
GOLD = ("gold", "gold_label", "truth", "true_label", "ground_truth", "golden", "correct_answer")
KNOWN = (*TASK, "id", *WORKER, *LABEL)
"""The names that tell a header from a title."""

# For each role, groups of names from the most telling down. The names in a group are equals.
_RANKED: dict[str, Sequence[Sequence[str]]] = {
    "task": [TASK[:2], TASK[2:], ["id"], ["uid"], _MORE_TASKS, *([name] for name in CONTENT)],
    "worker": [WORKER[:2], WORKER[2:], _MORE_WORKERS],
    "label": [LABEL[:1], LABEL[1:], ["labels", "annotations", "ratings"]],
}
_RANKS = {
    (role, column_key(name)): rank
    for role, groups in _RANKED.items()
    for rank, names in enumerate(reversed(groups), 1)
    for name in names
}
_SUMMARY = {
    *("majority", "consensus", "final", "gold", "golden", "truth", "aggregate", "aggregated"),
    *("mean", "average", "avg", "median", "mode", "std", "soft", "hard", "adjudicated", "agreed"),
    *("pred", "predicted", "prediction", "agreement", "mv", "entropy", "suggestion"),
}
_TALLIES = {"count", "counts", "counter", "dist", "distribution", "probs", "probabilities"}
_ASIDE = {
    *("time", "timestamp", "date", "seconds", "secs", "duration", "ms", "rt", "confidence"),
    *("comment", "comments", "note", "notes", "feedback", "split", "batch", "conf"),
}
_PERSON = re.compile(rf"({'|'.join(PEOPLE)})(\d+|[a-z])|(ann|a|r|w)\d+")
_SLOT = re.compile(rf"({'|'.join(LABEL)})\d+")
_ITEM = re.compile(
    r"(q|question|item|img|image|stim\w*|task)[ _]?\d+|.*(\?|\.(jpe?g|png|wav|mp\d))", re.I
)


def rank(role: str, column: str) -> int:
    """How strongly a column's name marks it for a role. 0 is not at all."""
    return _RANKS.get((role, column_key(column)), 0)


def words(column: str) -> list[str]:
    """The words and numbers in a name such as `Annotator1_isAbuse`, in lower case."""
    return re.findall(r"[^\W\d_]+|\d+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", column).lower())


def is_content(column: str) -> bool:
    """Whether a column is named as what workers were shown."""
    return column_key(column) in map(column_key, CONTENT)


def is_person(column: str) -> bool:
    """Whether a name is such as `annotator1` or `rater_b`."""
    return bool(_PERSON.fullmatch(column_key(column)))


def is_worker_id(column: str) -> bool:
    """Whether a name is such as `worker_id_2` or `rater2_id`."""
    own = [word for word in words(column) if not word.isdigit()]
    return own[-1:] == ["id"] and bool(rank("worker", "".join(own)))


def is_slot(column: str) -> bool:
    """Whether a name is such as `label_2`, which need not be one person's."""
    return bool(_SLOT.fullmatch(column_key(column)))


def is_numbered(column: str) -> bool:
    return is_person(column) or is_slot(column)


def is_item(column: str) -> bool:
    """Whether a name is such as `Q1`, `plum.png` or `Is it ripe?`."""
    return bool(_ITEM.fullmatch(column))


def is_series(names: Sequence[str]) -> bool:
    """Whether names differ only in a number, as tasks' ids do more often than people's."""
    return len(names) > 2 and len(set(map(shape, names))) == 1 and len(min(names)) > 1


def is_summary(column: str) -> bool:
    """Whether a column is named as something worked out from the answers, such as a majority."""
    own = words(column)
    return bool(_SUMMARY.intersection(own) - {"soft", "hard"}) or (
        len(own) > 1 and own[0] in _SUMMARY and own[1] in (*LABEL, *LABELS)
    )


def is_aside(column: str) -> bool:
    """Whether a column is named as a remark about an answer, such as the time that it took."""
    return bool(_ASIDE.intersection(words(column)))


def is_tally(column: str) -> bool:
    """Whether a column is named as counts or shares of votes."""
    return bool(_TALLIES.intersection(words(column)))


def mentions_people(column: str) -> bool:
    return any(word.removesuffix("s") in PEOPLE for word in words(column))


def may_name_people(column: str) -> bool:
    return mentions_people(column) or bool(_MAYBE_PEOPLE.intersection(words(column)))


def mentions_labels(column: str) -> bool:
    return any(word.removesuffix("s") in LABEL for word in words(column))
