from . import restless
from .errors import InputError
from .experiments.figures import draw_figures
from .experiments.results import Comparison, Outcome
from .kernel.allocation import allocate
from .kernel.arm import Arm, Response
from .kernel.index import break_even
from .kernel.prices import Relaxation, find_prices
from .progress import show_progress

__all__ = [
    "Arm",
    "Comparison",
    "InputError",
    "Outcome",
    "Relaxation",
    "Response",
    "allocate",
    "break_even",
    "draw_figures",
    "find_prices",
    "restless",
    "show_progress",
]
