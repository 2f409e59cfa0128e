"""Every use of Pyomo's private names, which its version number does not protect."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

from pyomo.common.timing import HierarchicalTimer
from pyomo.version import version

from selmaint_mp.errors import InputError
from selmaint_mp.untyped import Pyomo

if TYPE_CHECKING:
    import pyscipopt

_TESTED_VERSION = "6.11.0"


def _require(owner: object, *names: str) -> None:
    for name in names:
        if not hasattr(owner, name):
            raise InputError(
                f"this needs {type(owner).__name__}.{name}, which Pyomo {version} lacks; "
                f"install pyomo=={_TESTED_VERSION}"
            )


def apply_operation(term: Pyomo, arguments: Sequence[float]) -> float:
    """Return the value of one node of an expression, from those of its arguments."""
    _require(term, "_apply_operation")
    return float(term._apply_operation(arguments))


def declaration(var: Pyomo) -> object:
    """Return a key that variables share only if they have the same bounds, domain and fixing.

    Working out the public `bounds` takes ten times as long.
    """
    try:
        return id(var._lb), id(var._ub), id(var._domain), var._fixed
    except AttributeError:
        return id(var)


def scip_model(
    model: Pyomo, check_clock: Callable[[], None]
) -> tuple["pyscipopt.Model", list[Pyomo], list["pyscipopt.Variable"]]:
    """Return a model in SCIP's form, unsolved, with Pyomo's variables and SCIP's for them."""
    from pyomo.contrib.solver.solvers.scip.scip_direct import ScipDirect

    class Translator(ScipDirect):
        def _add_constraint(self, row: Pyomo) -> None:
            check_clock()
            super()._add_constraint(row)

    _require(ScipDirect(), "_create_solver_model", "_pyomo_var_to_solver_var_map")
    translator = Translator()
    config = translator.config(value={"timer": HierarchicalTimer()})
    try:
        scip, *_ = translator._create_solver_model(model, config)
    except NotImplementedError as error:
        raise InputError(f"model: Pyomo cannot pass a term to SCIP: {error}") from None
    pairs = translator._pyomo_var_to_solver_var_map
    return scip, list(pairs), list(pairs.values())


def run_program_with(engine: Pyomo, run: Callable[[Sequence[str]], tuple[int, str]]) -> None:
    """Have a solver start its program through `run`, which returns the exit status and the log."""
    _require(engine, "_execute_command")

    def execute(command: Pyomo) -> tuple[int, str]:
        engine._last_solve_time = 0.0
        return run(command.cmd)

    engine._execute_command = execute
