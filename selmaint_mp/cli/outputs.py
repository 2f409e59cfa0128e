"""The flags that say where an outcome goes."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import wraps
from typing import TYPE_CHECKING, Any, TypeVar

import click

from selmaint_mp.cli import arguments
from selmaint_mp.errors import InputError

if TYPE_CHECKING:
    from selmaint_mp.results import Record

R = TypeVar("R", bound="Record")

# The kinds of plot that take a setting: its name, the values that it may have, and its help.
_SETTINGS = {
    "convergence": ("against", ("evaluations", "seconds"), "evaluations or seconds."),
    "profiles": ("until", ("proof", "target"), "the time to a proof or to the target."),
    "states": ("component", None, "the one to draw. [the first]"),
    "policy": ("components", None, "two names with a comma between them. [the first two]"),
    "components": ("scenario", None, "the one to draw. [the worst]"),
}


@dataclass(frozen=True)
class Outputs:
    as_json: bool
    files: Sequence[str]
    table: str | None
    plot: str | None
    kind: str | None
    settings: Mapping[str, str]  # for the plot, by the name of its argument

    def check(self) -> None:
        """Refuse what cannot be written, before the work is done."""
        if self.table and not any(not path.lower().endswith(".json") for path in self.files):
            raise InputError("--table: applies only with an --output that is not JSON")
        if self.kind and not self.plot:
            raise InputError("--plot-kind: applies only with --plot")
        for kind, (name, *_) in _SETTINGS.items():
            if name in self.settings and not (self.plot and self.kind == kind):
                raise InputError(f"--plot-{name}: applies only with --plot and --plot-kind {kind}")
        for path in self.files:
            from selmaint_mp.io.reports import check_output

            check_output(path)
        if self.plot:
            from selmaint_mp.plots import canvas

            canvas.check_output(self.plot)

    def deliver(self, record: R, show: Callable[[R], None], *drawn: object, kind: str = "") -> None:
        """Print an outcome and save it. If one of the two fails, the other is still done.

        `drawn` are the arguments of its plot, if it has one, and `kind` is the usual kind of that.
        """
        from selmaint_mp.cli import display

        try:
            display.print_json(record) if self.as_json else show(record)
        finally:
            for path in self.files:
                from selmaint_mp.io.reports import save

                save(record, path, None if path.lower().endswith(".json") else self.table)
            if self.plot and drawn:
                self._draw(self.plot, self.kind or kind, drawn)

    def _draw(self, path: str, kind: str, drawn: Sequence[object]) -> None:
        import matplotlib

        matplotlib.use("agg")  # no window is wanted
        from matplotlib import pyplot

        from selmaint_mp import plots

        try:
            plots.save(getattr(plots, kind)(*drawn, **self.settings), path)
        finally:
            pyplot.close()


def outputs(*kinds: str) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Add the flags, and pass them on as `out`. `kinds` are the plots on offer, if any."""
    settings = {kind: _SETTINGS[kind] for kind in kinds if kind in _SETTINGS}

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        @wraps(command)
        def run(
            as_json: bool,
            output: Sequence[str],
            table: str | None,
            plot: str | None = None,
            plot_kind: str | None = None,
            **rest: Any,
        ) -> None:
            given = {name: rest.pop(f"plot_{name}") for name, *_ in settings.values()}
            chosen = {name: value for name, value in given.items() if value is not None}
            if plot and chosen and not plot_kind:  # a setting says which kind is meant
                plot_kind = next(kind for kind, (name, *_) in settings.items() if name in chosen)
            out = Outputs(as_json, output, table, plot, plot_kind, chosen)
            out.check()
            command(out=out, **rest)

        flags = [
            click.option(
                "--output",
                multiple=True,
                metavar="FILE",
                help="Save as .json, .csv, .xlsx, .md or .tex.",
            ),
            click.option("--table", metavar="NAME", help="Save only this table."),
            click.option("--plot", metavar="FILE", help="Draw as .png, .pdf or .svg."),
            click.option(
                "--plot-kind", type=click.Choice(kinds), metavar="KIND", help=", ".join(kinds) + "."
            ),
        ]
        del flags[2 + min(len(kinds), 2) :]
        for kind, (name, values, words) in settings.items():
            accepted = click.Choice(values) if values else str
            flags.append(
                click.option(f"--plot-{name}", type=accepted, metavar="X", help=f"{kind}: {words}")
            )
        for flag in reversed([*flags, arguments.as_json]):
            run = flag(run)
        return run

    return decorate
