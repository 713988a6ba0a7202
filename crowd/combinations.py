"""The options that have no meaning together. Every other pair works."""

from bandits.errors import InputError

PICKING, VOTES, TICKS = "picking workers", "the votes model", "ticks"
CHOOSING_POOLS, NO_PRICES = "a policy that chooses among pools", "a budget without prices"
PRIOR, BEYOND_THESIS, MANY_CLASSES = (
    "a prior, threshold or history",
    "anything beyond the plain votes model",
    "more than two classes",
)
PLAN, STUDIO, AUDIT = "a plan", "Label Studio", "an audit"

_INVITE = "--invite-out lists the workers who are worth inviting back"
REFUSED = {
    (PICKING, VOTES): "it takes all workers to be alike, so use the workers model",
    (PICKING, PLAN): f"a batch goes to whoever takes it, but {_INVITE}",
    (PICKING, STUDIO): f"its queue serves whoever comes, but {_INVITE}",
    (CHOOSING_POOLS, STUDIO): "its queue serves whoever comes",
    (CHOOSING_POOLS, NO_PRICES): "anyone is then taken, so give --annotators with prices",
    (PRIOR, BEYOND_THESIS): (
        "it is about a task's share of yes votes, which only that model has; "
        "the others learn a crowd's lean from --known alone"
    ),
    (PRIOR, MANY_CLASSES): "it is about a task's share of yes votes, so it is for two classes",
    (TICKS, AUDIT): "it counts whole labels as right or wrong, so pass --no-ticks",
}


def check_together(*options: str | bool | None) -> None:
    """Refuse the first pair of these that is in the table. Those that are false do not count."""
    for (first, second), reason in REFUSED.items():
        if first in options and second in options:
            raise InputError(f"{first} cannot go with {second}: {reason}")
