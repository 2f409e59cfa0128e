"""The flags that say where an outcome goes."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import wraps
from typing import Any

import click

from selmaint_mp.cli import arguments
from selmaint_mp.errors import InputError


@dataclass(frozen=True)
class Outputs:
    as_json: bool
    files: Sequence[str]
    table: str | None
    plot: str | None
    kind: str | None

    def check(self) -> None:
        """Refuse what cannot be written, before the work is done."""
        if self.table and not any(not path.lower().endswith(".json") for path in self.files):
            raise InputError("--table: applies only with an --output that is not JSON")
        if self.kind and not self.plot:
            raise InputError("--plot-kind: applies only with --plot")
        for path in self.files:
            from selmaint_mp.io.reports import check_output

            check_output(path)
        if self.plot:
            from selmaint_mp.plots import canvas

            canvas.check_output(self.plot)

    def deliver(
        self, record: Any, show: Callable[[Any], None], draw: Callable[[Any], Any] | None = None
    ) -> None:
        """Print an outcome and save it. If one of the two fails, the other is still done."""
        from selmaint_mp.cli import display

        try:
            (display.print_json if self.as_json else show)(record)
        finally:
            self._save(record, draw)

    def _save(self, record: Any, draw: Callable[[Any], Any] | None) -> None:
        for path in self.files:
            from selmaint_mp.io.reports import save

            save(record, path, None if path.lower().endswith(".json") else self.table)
        if self.plot and draw:
            from selmaint_mp import plots
            from selmaint_mp.plots import canvas

            canvas.save(self.plot, lambda: draw(plots))


def outputs(*kinds: str) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Add the flags, and pass them on as `out`. `kinds` are the plots on offer, if any."""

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
            out = Outputs(as_json, output, table, plot, plot_kind)
            out.check()
            command(out=out, **rest)

        flags: list[Any] = [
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
        for flag in reversed([*flags[: 2 + min(len(kinds), 2)], arguments.as_json]):
            run = flag(run)
        return run

    return decorate
