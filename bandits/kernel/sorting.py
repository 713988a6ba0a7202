"""A sort for compiled code. numba's own takes seconds to compile, and allocates."""

from bandits.arrays import Floats, Ints
from bandits.jit import inner

_SHORT = 15  # up to this many items are sorted by insertion


@inner
def argsort(values: Floats, order: Ints) -> None:
    """Fill in the int64 `order` so that `values[order]` rises, by quicksort on a median of three.

    Seeded results rest on the order in which it leaves equal values, which is that of numba's sort.
    """
    size = len(order)
    for i in range(size):
        order[i] = i
    start, end = 0, size
    while start < size:
        if end - start > _SHORT:
            # In place of a stack, the pivot's entry also holds the end of the part after it.
            pivot = start + _partition(values, order[start:end])
            order[pivot] += end * size
            end = pivot
            continue
        for i in range(start + 1, end):
            item = order[i]
            while i > start and values[item] < values[order[i - 1]]:
                order[i] = order[i - 1]
                i -= 1
            order[i] = item
        start = end + 1
        if end < size:
            order[end], end = order[end] % size, order[end] // size


@inner
def _partition(values: Floats, items: Ints) -> int:
    """Put a pivot in its final place, and return that."""
    last = len(items) - 1
    low, middle, high = items[0], items[last // 2], items[last]
    if values[middle] < values[low]:
        low, middle = middle, low
    if values[high] < values[middle]:
        middle, high = high, middle
    if values[middle] < values[low]:
        low, middle = middle, low
    items[0], items[last // 2], items[last] = low, high, middle
    pivot, up, down = values[middle], 0, last - 1
    while True:
        while up < last and values[items[up]] < pivot:
            up += 1
        while down >= 0 and pivot < values[items[down]]:
            down -= 1
        if up >= down:
            items[last], items[up] = items[up], middle
            return up
        items[up], items[down] = items[down], items[up]
        up, down = up + 1, down - 1
