"""How often a certificate for 0.95 holds, and what share of the tasks the expert gets."""

import logging
from collections.abc import Iterator

import numpy as np

from bandits.arrays import Floats
from crowd.jobs.auditing.job import job_of
from crowd.jobs.auditing.walk import Walk

from .harness import Row, at_most
from .stated import pools_of, sampled, thinned, with_coins

# What a fixed sample of 150 and a hypergeometric bound needed, on three people and any models.
FIXED_SAMPLE = {"rte": 0.69, "tweets": 0.58, "dog": 0.85, "movies": 0.57}
FIXED_SAMPLE |= {"senators": 0.49, "cifar": 0.15, "contrast": 0.53}
TRIALS = 500


def certificates(name: str, is_noise: bool = False, trials: int = TRIALS) -> Floats:
    """The share of trials in which it holds, the expert's share of the tasks, and the rounds."""
    labels, is_model = sampled(name)
    labels = thinned(labels, is_model, 3, 99)
    labels = with_coins(labels, np.full(len(is_model), is_noise))
    job, found = job_of(labels, "workers", None, False, pools_of(labels, is_model)), []
    for seed in range(trials):
        walk, rounds = Walk(job, len(labels.tasks) // 20, 0.05, seed), 0
        for tasks in filter(len, walk):
            walk.truth[tasks, 0], rounds = labels.gold[tasks], rounds + 1
        holds = (walk.final[:, 0] != labels.gold).sum() <= len(labels.tasks) / 20
        found.append([holds, (walk.truth >= 0).mean(), rounds])
    return np.mean(found, axis=0)


def measure() -> Iterator[Row]:
    logging.disable()
    shares = []
    for name, most in [*FIXED_SAMPLE.items(), ("coins", 1)]:
        holds, share, rounds = certificates("rte", True) if name == "coins" else certificates(name)
        shown = f"holds in {holds:.1%}, for {share:.3f} of the tasks in {rounds:.1f} rounds"
        yield name, shown, f"≥ 94%, for under {most}", holds >= 0.94 and share < most
        shares.append(share)
    ratio = sum(shares[:-1]) / sum(FIXED_SAMPLE.values())
    yield at_most("the expert's mean share, against the fixed sample's", ratio, 0.8)
