"""Turn tasks' texts and numbers into a few hundred features, with no label and no download."""

import re
import unicodedata
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

import numpy as np

from bandits.arrays import Floats
from bandits.progress import progress
from crowd.content import Content
from crowd.model.tuning import TUNING

_TOPICS, _MOST_NUMBERS = 300, 400  # features
_SAMPLE, _CHUNK = 20_000, 20_000  # tasks: to find the features on, and to work on at once
_MOST_WORDS, _MOST_LETTERS = 50_000, 20_000  # in the vocabulary, and of one text
_STEM = 4  # letters, which stand for a word's other forms in any language
_OUTLYING = 5.0  # standard deviations
# Thai, Lao, Tibetan, Burmese, Khmer, kana, Han and Hangul, whose words need not be set apart.
_UNSPACED = "\u0e00-\u109f\u1780-\u17ff\u3040-\u30ff\u3400-\u9fff\uac00-\ud7af\uf900-\ufaff"
_UNSPACED += "\U00020000-\U0003ffff"
_IS_UNSPACED = re.compile(f"[{_UNSPACED}]")


def features_of(content: Content) -> Floats:
    """[task, feature]. Texts and numbers count alike, and a task that lacks one gets its mean."""
    with progress("Reading the content"):
        parts = [_topics(content.texts), _scaled(content.numbers)]
    parts = [part for part in parts if part.size]
    return (
        parts[0] if len(parts) == 1 else np.hstack([np.empty((len(content.texts), 0), "f"), *parts])
    )


@cache
def _pattern() -> re.Pattern[str]:
    """A run of an unspaced script, a word, or a sign. Python's \\w leaves out vowel marks."""
    marks = "".join(c for c in map(chr, range(0x300, 0xE00)) if unicodedata.category(c)[0] == "M")
    return re.compile(rf"[{_UNSPACED}]+|(?:[^\W{_UNSPACED}]|[{marks}])+|\S")


def terms(text: str) -> list[str]:
    """Words and their stems; or where there are no spaces, letters and their pairs."""
    found: list[str] = []
    for word in _pattern().findall(unicodedata.normalize("NFKC", text[:_MOST_LETTERS]).casefold()):
        if word.isascii() or not _IS_UNSPACED.match(word):
            found += (word, word[:_STEM] + " ") if len(word) >= _STEM else (word,)
        else:
            found += [*word, *map(str.__add__, word, word[1:])]
    return found


def _topics(texts: Sequence[str]) -> Floats:
    """Tf-idf, cut to its main directions (latent semantic analysis)."""
    has_text = np.flatnonzero(list(map(bool, texts)))
    if not len(has_text):
        return np.empty((len(texts), 0), np.float32)
    from sklearn.feature_extraction.text import TfidfVectorizer
    from sklearn.preprocessing import normalize

    words = TfidfVectorizer(
        analyzer=terms, min_df=2, max_features=_MOST_WORDS, sublinear_tf=True, dtype=np.float32
    )
    try:
        sample = words.fit_transform(texts[task] for task in _some(has_text))
    except ValueError:  # no two texts share a term
        return np.empty((len(texts), 0), np.float32)
    axes = _main_axes(sample, _TOPICS)

    def project(tasks: Any) -> Any:
        return normalize(words.transform(texts[task] for task in tasks) @ axes)

    found = _centred(project, has_text, len(texts))
    # A few answers can teach only the broad topics, so those are made easier to learn.
    sizes = found[_some(has_text)].std(axis=0) + 1e-9
    weights = sizes**TUNING.topic_power
    found *= weights / max(float(np.linalg.norm(weights * sizes)), 1e-3)
    return found


def _scaled(numbers: Floats) -> Floats:
    """Each column on the same scale, and very many cut to their main directions."""
    has_numbers = np.flatnonzero(~np.isnan(numbers[:, :1]).all(axis=1))
    if not len(has_numbers):
        return np.empty((len(numbers), 0), np.float32)
    sample = numbers[_some(has_numbers)].astype(float)
    size = np.maximum(np.abs(sample).max(axis=0), 1e-300)  # so that no square overflows
    centre, spread = (sample / size).mean(axis=0), (sample / size).std(axis=0)

    def standard(rows: Floats) -> Floats:
        scores = (rows / size - centre) / np.where(spread > 1e-12, spread, np.inf)
        return np.asarray(scores.clip(-_OUTLYING, _OUTLYING) / np.sqrt(len(size)), np.float32)

    if len(size) <= _MOST_NUMBERS:
        return _centred(lambda tasks: standard(numbers[tasks]), has_numbers, len(numbers))
    axes = _main_axes(standard(sample), _MOST_NUMBERS)
    return _centred(lambda tasks: standard(numbers[tasks]) @ axes, has_numbers, len(numbers))


def _some(tasks: Any) -> Any:
    return tasks[np.linspace(0, len(tasks) - 1, min(len(tasks), _SAMPLE)).astype(int)]


def _main_axes(matrix: Any, most: int) -> Floats:
    """[column, axis]."""
    from sklearn.utils.extmath import randomized_svd

    axes = randomized_svd(matrix, min(most, *matrix.shape), n_iter=3, random_state=0)[2]
    return np.ascontiguousarray(axes.T)


def _centred(project: Callable[[Any], Floats], tasks: Any, total: int) -> Floats:
    """The features of these `tasks`, less their mean, and zeros for the rest."""
    chunks = np.array_split(tasks, -(-len(tasks) // _CHUNK))
    found = np.zeros((total, project(tasks[:1]).shape[1]), np.float32)
    for chunk in chunks:
        found[chunk] = project(chunk)
    mean = found.sum(axis=0, dtype=float) / len(tasks)
    for chunk in chunks:
        found[chunk] -= mean
    return found
