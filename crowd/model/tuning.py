"""Every tuned constant of the crowd's models, with its reason.

`python -m benchmarks.ablation` shows what is lost without each.
"""

from typing import NamedTuple


class Tuning(NamedTuple):
    """A weight is a number of imagined labels, which enough real ones overrule."""

    # The typical worker, before the data say otherwise.
    accuracy_weight: float = 100.0  # is not perfect, so a small job is not too sure
    plain_weight: float = 10.0  # errs evenly over the classes; times their number squared
    even_weight: float = 50.0  # meets each class as often
    # A buyer who believed in lopsided classes would stop buying the labels that could refute it.
    cautious_share: float = 0.15  # so it adds this to `even_weight` for each task and further class

    # One worker. Most give too few labels to be judged on their own.
    skill_weight: float = 4.0  # is as skilled as the crowd
    bias_weight: float = 0.5  # leans no way that the crowd does not
    simple_share: float = 0.2  # the least share of that skill and bias in their rates

    # Workers who err together would vouch for each other.
    vote: float = 1.15  # every answer also counts as a plain vote, with this likelihood ratio
    anchor: float = 0.5  # the vote's share in what workers are graded against,
    anchor_depth: float = 5.0  # none up to this many answers a task, and all from twice as many

    # Errors on one task go together. A pool's data can show more than this, and never less.
    correlation: float = 0.2  # among people
    model_correlation: float = 0.6  # in a pool of models

    # How far known answers may move the final log-odds, as standard deviations of a prior.
    temperature_spread: float = 0.5  # the log of a factor on all the evidence
    pool_spread: float = 1.0  # the log of a factor on one pool's
    class_spread: float = 0.5  # a lean toward one class
    confusion_spread: float = 1.5  # what the votes for one class say of another, with two classes

    # Picking workers.
    sharpness: float = 4.0  # merit is this power of how much answers tell; theory alone gives 2

    # Buying at prices.
    trial_share: float = 0.15  # of the money may go to comparing the pools on the same tasks
    least_weight: float = 0.7  # on a pool's evidence, lest a few unlucky known tasks end the buying


TUNING = Tuning()
