"""What all figures share."""

from collections.abc import Callable, Sequence
from pathlib import Path
from textwrap import fill
from typing import Any

from selmaint_mp.errors import InputError
from selmaint_mp.extras import require
from selmaint_mp.io.files import PathLike, check_writable, replacing

# Okabe and Ito's colours, which stay apart for colour-blind readers.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999933")
MARKERS = "osD^vP*X"


def axes(ax: Any, size: tuple[float, float] = (7, 4.2)) -> Any:
    if ax is None:
        ax = require("matplotlib.pyplot", "plot").subplots(figsize=size, layout="constrained")[1]
    return ax


def text(words: Any) -> str:
    """Return users' text such that Matplotlib does not read it as mathematics."""
    return str(words).replace("$", r"\$")


def style(k: int) -> dict[str, Any]:
    return {"color": COLOURS[k % len(COLOURS)], "marker": MARKERS[(k + k // 8) % len(MARKERS)]}


def logarithmic(ax: Any) -> None:
    """Make the horizontal axis logarithmic, with plain numbers that do not run together."""
    from matplotlib.ticker import LogLocator, NullFormatter

    ax.set_xscale("log")
    low, high = ax.get_xlim()
    ax.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 1e3 * low else (1,)))
    ax.xaxis.set_major_formatter("{x:g}")
    ax.xaxis.set_minor_formatter(NullFormatter())


def legend(ax: Any, entries: Sequence[tuple[Any, Any]], title: str | None = None) -> None:
    """Add a legend beside the axes. Labels are set afterwards, or a leading _ would hide one."""
    if entries:
        handles, blank = [handle for handle, _ in entries], [" "] * len(entries)
        place = {"loc": "upper left", "bbox_to_anchor": (1.01, 1), "frameon": False}
        made = ax.legend(handles, blank, title=title and text(title), fontsize="small", **place)
        for label, (_, words) in zip(made.get_texts(), entries, strict=True):
            label.set_text(text(words))


def finish(ax: Any, x: str, y: str, notes: Sequence[str] = (), title: str = "") -> Any:
    assumed = any(note.startswith("Assumed data") for note in notes)
    heading = " ".join(filter(None, (title, "(some data is assumed)" * assumed)))
    ax.set_title(text(fill(heading, 80)), loc="left", fontsize="medium")
    ax.set(xlabel=text(x.replace("_", " ")), ylabel=text(y.replace("_", " ")))
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(color="0.92")
    ax.set_axisbelow(True)
    return ax


def check_output(path: PathLike) -> None:
    if Path(path).suffix.lower() not in (".png", ".pdf", ".svg", ".eps"):
        raise InputError(f"{path}: the extension of a plot must be .png, .pdf, .svg or .eps")
    check_writable(path)
    require("matplotlib", "plot").use("agg")


def save(path: PathLike, draw: Callable[[], Any]) -> None:
    figure = draw().figure
    with replacing(path) as scratch:
        figure.savefig(scratch, dpi=150)
    require("matplotlib.pyplot", "plot").close(figure)
