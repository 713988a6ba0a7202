"""When an answer is bought for a task whose label is already known."""

from bandits.jit import hot

ENOUGH = 10
"""A worker who has answered this many known tasks is graded."""

_MOST = 0.1  # of all that is bought


@hot
def is_grading_due(graded: int, bought: int, on_known: float, on_others: float) -> bool:
    """Known tasks keep pace with the others, so that they stay a fair sample of the job.

    Args:
        graded, bought: The answers bought so far for known tasks, and for all tasks.
        on_known, on_others: The mean number of answers that tasks of each kind have.
    """
    return on_known < on_others and graded + 1 <= _MOST * (bought + 1)
