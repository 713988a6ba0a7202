"""What commands print and write of a comparison, and draw of any result."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from bandits.errors import InputError
from bandits.experiments.markup import MARKUPS, is_untouched
from bandits.experiments.printing import show, show_json
from bandits.experiments.results import Comparison
from bandits.experiments.sweep import Sweep
from bandits.options import ComparisonOutput, Output, keep_apart


def check_output(output: ComparisonOutput, inputs: Iterable[str | Path | None]) -> None:
    """Before the work starts, refuse to write over an input, or over anything but a comparison."""
    keep_apart(inputs, output.out, output.plot)
    if (path := output.out) is None or output.force or not path.is_file():
        return
    if path.suffix.lower() not in MARKUPS:
        from bandits.tables import protect

        protect(path, force=False)
    elif not is_untouched(path):
        raise InputError(
            f"{path} holds other work than a table of ours, which writing there would destroy: "
            "choose another name, or pass --force"
        )


def together(found: Sequence[Comparison]) -> Comparison | Sweep:
    """The one comparison, or a sweep of several sizes."""
    return found[0] if len(found) == 1 else Sweep(found)


def report(found: Comparison | Sweep, titles: Sequence[str], output: ComparisonOutput) -> None:
    """Print a result under a title for each comparison, and write and draw it if asked."""
    if output.json:
        show_json(found.to_dict())
    else:
        show(*titles, "", found._table(), "", *found._key())
    if output.out is not None:
        found.write(output.out)
    if isinstance(found, Comparison):
        draw(output, partial(_paint, found, titles[0]))
    elif output.plot is not None:
        from bandits.experiments.curves import sweep_inches

        draw(output, found.plot, *sweep_inches(found.to_frame(), found._words))


def _paint(comparison: Comparison, title: str, figure: Any) -> None:
    from bandits.experiments.plotting import literal

    comparison.plot(figure.subplots()).set_title(literal(title), fontsize=9, wrap=True)


def draw(output: Output, paint: Callable[[Any], object], *inches: float) -> None:
    """If a picture is wanted, `paint` it on an empty figure and save it."""
    if output.plot is not None:
        from bandits.experiments.plotting import new_figure, save

        paint(figure := new_figure(*inches))
        save(figure, output.plot)
