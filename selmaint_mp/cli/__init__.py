"""The `selmaint` command. Each command imports what it needs, so that --help stays quick."""

import atexit
import gc
import os
import sys
import warnings

import click

from selmaint_mp.cli import certificates, experiments, files, relaxing, simulating, solving
from selmaint_mp.errors import InputError
from selmaint_mp.version import __version__


@click.group(
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    epilog="""\b
Examples:
  selmaint list
  selmaint solve pandey-two-modes
  selmaint solve my-plant.json --set limits.cost=300 --json
  selmaint compare pandey-two-modes
  selmaint template mission --output plant.xlsx

Exit status: 0 a plan (or a valid certificate), 1 none (or an invalid one), 2 bad input.""",
)
@click.version_option(__version__, prog_name="selmaint")
def selmaint() -> None:
    """Choose which maintenance to do in a short break, and prove how good the choice is."""


def _load_plugins(context: click.Context, flag: click.Parameter, files: tuple[str, ...]) -> None:
    for file in files:
        from selmaint_mp.problems.registry import load_plugin

        load_plugin(file)


_plugin_flag = click.option(
    "--plugin",
    multiple=True,
    metavar="FILE",
    expose_value=False,
    callback=_load_plugins,
    help="Run a Python file that registers a problem of your own.",
)

_plugin_flag(selmaint)
for module in (solving, simulating, relaxing, certificates, experiments, files):
    for command in module.COMMANDS:
        selmaint.add_command(_plugin_flag(command))


def main() -> None:
    # The matrices here are thin. More threads only start slowly and fight with other workers.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "1")  # it would scan every installed package
    gc.set_threshold(100_000)  # importing makes many objects and no garbage
    atexit.register(gc.freeze)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    warnings.formatwarning = lambda message, *_, **__: f"Warning: {message}\n"
    try:
        selmaint(prog_name="selmaint")
    except InputError as error:
        click.echo(f"Error: {error}", err=True)
        sys.exit(2)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(1)
