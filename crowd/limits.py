"""The sizes past which a job is refused."""

MAX_TASKS = 10_000_000
MAX_BUDGET = 100_000_000
MAX_LABELS = 256
"""The most labels that a policy buys for one task."""

MAX_WAITING = 40
"""The most answers to one task that a policy tells apart within a batch."""

MAX_GROUPS = 64
"""The most priors that get a table of their own. Others borrow the nearest."""

MAX_CELLS = 100_000_000
"""The most entries in any table that has one for each class."""

MAX_POOLS, MAX_PRICED_POOLS = 20, 8
"""The single-task DP has an axis for each pool with a price."""
