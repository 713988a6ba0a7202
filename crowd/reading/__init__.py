"""Reading labels from files, DataFrames and the catalogue.

Each layout in `registry` proposes its readings of a table. `choice` tries them, weighs the
`doubts` about what each yields, and takes one only if it is clearly the best. `merge` then numbers
the answers of all the sources together.
"""

from crowd.reading.annotators import Annotators
from crowd.reading.gold import Gold
from crowd.reading.inspection import Inspection
from crowd.reading.known import read_knowledge
from crowd.reading.read import Data, inspect, read_labels
from crowd.reading.ticks import as_classes
from crowd.reading.values import MAX_CLASSES

__all__ = [
    "MAX_CLASSES",
    "Annotators",
    "Data",
    "Gold",
    "Inspection",
    "as_classes",
    "inspect",
    "read_knowledge",
    "read_labels",
]
