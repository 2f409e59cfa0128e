"""What all figures share."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from textwrap import fill
from typing import TYPE_CHECKING, Literal

from selmaint_mp.errors import InputError
from selmaint_mp.extras import require
from selmaint_mp.io.files import PathLike, check_writable, replacing
from selmaint_mp.results import Study

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes

    Entries = list[tuple[Artist, str]]
    """The marks of a legend, each with its words."""

# Okabe and Ito's colours, which stay apart for colour-blind readers.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999933")
_POINTS_PER_INCH, _LINE_SPACING = 72, 1.2
MARKERS = "osD^vP*X"
_DASHES: tuple[Literal["-", "--", "-.", ":"], ...] = ("-", "--", "-.", ":")


def axes(
    ax: Axes | None, size: tuple[float, float] = (6.5, 3.9), projection: str | None = None
) -> Axes:
    """Return the axes that were given, or those of a new figure with a size in inches."""
    if ax is not None:
        return ax
    pyplot = require("matplotlib.pyplot", "plot")
    from selmaint_mp.plots.figure import JournalFigure

    figure = pyplot.figure(figsize=size, layout="constrained", FigureClass=JournalFigure)
    return figure.add_subplot(projection=projection)


def require_kind(study: Study, *kinds: str) -> None:
    if getattr(study, "kind", None) not in kinds:
        raise InputError(f"plot: this figure needs the outcome of {' or '.join(kinds)}")


def text(words: object) -> str:
    """Return users' text such that Matplotlib does not read it as mathematics."""
    return str(words).replace("$", r"\$")


def extent(lines: str, font_size: float) -> tuple[float, float]:
    """Return the width and the height of some text, in inches."""
    require("matplotlib", "plot")
    from matplotlib.font_manager import FontProperties
    from matplotlib.textpath import text_to_path

    font, each = FontProperties(size=font_size), lines.split("\n")
    width = max(text_to_path.get_text_width_height_descent(line, font, False)[0] for line in each)
    return width / _POINTS_PER_INCH, len(each) * _LINE_SPACING * font_size / _POINTS_PER_INCH


def fitted(words: str, width: float, font_size: float) -> str:
    """Return words on as many lines as keep them within a width in inches."""
    letters = max(len(words), 1)
    while letters > 1 and (needed := extent(fill(words, letters), font_size)[0]) > width:
        letters = max(1, min(letters - 1, int(letters * width / needed) + 1))
    return fill(words, letters)


def label(words: str) -> str:
    """Return the label of an axis."""
    return text(words[:1].upper() + words[1:])


def colour(k: int) -> str:
    return COLOURS[k % len(COLOURS)]


def tint(colour: str, strength: float) -> tuple[float, float, float]:
    """Return a colour mixed with white."""
    from matplotlib.colors import to_rgb

    red, green, blue = (1 - strength * (1 - part) for part in to_rgb(colour))
    return red, green, blue


def marker(k: int) -> str:
    return MARKERS[(k + k // len(COLOURS)) % len(MARKERS)]


def dashes(k: int) -> Literal["-", "--", "-.", ":"]:
    """Return a kind of line, which keeps curves apart in black and white."""
    return _DASHES[(k + k // len(COLOURS)) % len(_DASHES)]


def logarithmic(ax: Axes) -> None:
    """Make the horizontal axis logarithmic, with plain numbers that do not run together."""
    from matplotlib.ticker import LogLocator, NullFormatter

    ax.set_xscale("log")
    low, high = ax.get_xlim()
    ax.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 300 * low else (1,)))
    ax.xaxis.set_major_formatter("{x:,.10g}")
    ax.xaxis.set_minor_formatter(NullFormatter())


def legend(ax: Axes, entries: Entries, title: str | None = None, below: bool = False) -> None:
    """Add a legend beside the axes. Labels are set afterwards, or a leading _ would hide one."""
    if not entries:
        return
    made = ax.legend(
        [handle for handle, _ in entries],
        [" "] * len(entries),
        title=title and label(fill(title, 20)),
        fontsize="small",
        title_fontsize="small",
        frameon=False,
        loc="upper center" if below else "upper left",
        bbox_to_anchor=(0.5, 0) if below else (1.01, 1),
        ncols=min(len(entries), 3) if below else 1,
    )
    for shown, (_, words) in zip(made.get_texts(), entries, strict=True):
        shown.set_text(text(fill(words, 32)))


def entitle(ax: Axes, title: str, notes: Sequence[str], width: int = 70) -> None:
    assumed = any(note.startswith("Assumed data") for note in notes)
    heading = " ".join(filter(None, (title, "(some data is assumed)" * assumed)))
    ax.set_title(text(fill(heading, width)), loc="left", fontsize="medium")


def finish(ax: Axes, x: str, y: str, notes: Sequence[str] = (), title: str = "") -> Axes:
    entitle(ax, title, notes)
    ax.set(xlabel=label(x), ylabel=label(y))
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(color="0.92")
    ax.set_axisbelow(True)
    return ax


def check_output(path: PathLike) -> None:
    if Path(path).suffix.lower() not in (".png", ".pdf", ".svg", ".eps"):
        raise InputError(f"{path}: the extension of a plot must be .png, .pdf, .svg or .eps")
    check_writable(path)
    require("matplotlib", "plot")


def save(ax: Axes, path: PathLike) -> None:
    """Write a figure to a file, with no Type 3 fonts.

    Args:
        ax: Any axes of the figure, as a plot returns them.
        path: A .png, .pdf, .svg or .eps file.

    Examples:
        >>> sm.plots.save(sm.plots.blocks(sm.load("garg-1"), {}), "system.pdf")
    """
    check_output(path)
    from selmaint_mp.plots.figure import with_true_type

    with replacing(path) as scratch, with_true_type():
        ax.figure.figure.savefig(scratch, dpi=200)
