from . import restless
from .errors import InputError
from .examples import copy_examples
from .experiments.figures import draw_figures
from .experiments.results import Comparison, Outcome
from .experiments.sweep import Sweep
from .kernel.allocation import allocate
from .kernel.arm import Arm, Response
from .kernel.index import break_even
from .kernel.prices import Relaxation, find_prices
from .policies import Chooser, Score, View
from .progress import show_progress

__all__ = [
    "Arm",
    "Chooser",
    "Comparison",
    "InputError",
    "Outcome",
    "Relaxation",
    "Response",
    "Score",
    "Sweep",
    "View",
    "allocate",
    "break_even",
    "copy_examples",
    "draw_figures",
    "find_prices",
    "restless",
    "show_progress",
]
