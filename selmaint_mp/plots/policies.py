"""A policy's actions over the states of two components."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from textwrap import fill
from typing import TYPE_CHECKING

import numpy as np

from selmaint_mp.clock import Clock
from selmaint_mp.errors import InputError, check_number, choices
from selmaint_mp.plots import canvas, words
from selmaint_mp.problems import registry
from selmaint_mp.problems.adaptive import Adaptive
from selmaint_mp.problems.base import Problem
from selmaint_mp.solving.api import solve_with
from selmaint_mp.solving.policies import Rules
from selmaint_mp.spaces.policies.policy import case_of
from selmaint_mp.untyped import Json

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_STATES = 14  # along an axis, beyond which the marks would overlap


def policy(
    problem: Problem,
    policy: Json,
    components: Sequence[str] | str | None = None,
    t: int | None = None,
    states: Mapping[str, Json] | None = None,
    left: Mapping[str, float] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw what a policy does to two components, for each pair of their states.

    Args:
        problem: An instance of `dynamic`.
        policy: A result, a function of (t, states), or the name of a rule.
        components: The two names, or one text with a comma between them. By default the first two.
        t: The break, from 0. By default it is the middle one.
        states: Those of the other components, which are otherwise in their best.
        left: What remains of each total limit, which is otherwise all of it.
        ax: The axes to draw on, or None for a new figure.

    Returns:
        The axes.

    Examples:
        >>> problem = sm.load("made-up-compressor-station")
        >>> ax = sm.plots.policy(problem, sm.solve(problem), ["compressor 1", "compressor 2"])
    """
    if not isinstance(problem, Adaptive):
        registry.refuse("plot: policy", problem, lambda kind: issubclass(kind, Adaptive))
    followed = Rules(problem, solve_with, Clock()).policy(policy)
    process, pair = followed.process, _two_of(list(problem.action_names), components)
    if t is None:
        t = (process.missions or 0) // 2
    check_number("t", t, 0, (process.missions or np.inf) - 1, int)
    shown = [c.typical_states(t if process.missions else _MOST_STATES) for c in process.components]
    best = {
        c.name: c.label(list(typical)[-1])
        for c, typical in zip(process.components, shown, strict=True)
    }
    held, spent = case_of(process, best | dict(states or {}), left)
    across, up = (_thinned(shown[i]) for i in pair)
    x, y = np.indices((len(across), len(up))).reshape(2, -1)
    cases = np.repeat(held[:, None], len(x), axis=1)
    cases[pair] = np.array(list(across))[x], np.array(list(up))[y]
    actions = followed.decide(t, cases, np.tile(spent, (len(x), 1)))

    ax = canvas.axes(ax, (7.5, 4.6))
    names = [process.components[i].name for i in pair]
    entries: canvas.Entries = []
    for k, chosen in enumerate(np.unique(actions[pair].T, axis=0)):
        where = (chosen == actions[pair].T).all(axis=1)
        work = [
            f"{name}: {words.action(process.components[i].actions[a])}"
            for name, i, a in zip(names, pair, chosen, strict=True)
            if a
        ]
        style = {"color": canvas.colour(k - 1), "marker": canvas.marker(k - 1), "s": 80}
        style = style if work else {"color": "0.6", "marker": ".", "s": 40}
        entries.append((ax.scatter(x[where], y[where], **style), "; ".join(work) or "nothing"))  # type: ignore[arg-type]
    ax.set_xticks(range(len(across)), list(across.values()), rotation=45 * (len(across) > 6))
    ax.set_yticks(range(len(up)), list(up.values()))
    ax.set(xlim=(-0.5, len(across) - 0.5), ylim=(-0.5, len(up) - 0.5))
    canvas.legend(ax, entries)
    title = f"{problem.name or problem.problem}: actions" + f" at break {t}" * bool(
        process.missions
    )
    if len(process.components) > 2:
        title += ", with the others " + ("as given" if states else "at their best")
    labels = [fill(f"state of {name}", 45) for name in names]
    return canvas.finish(ax, labels[0], labels[1], problem.remarks(), title)


def _two_of(names: list[str], given: Sequence[str] | str | None) -> list[int]:
    if isinstance(given, str):
        given = [name.strip() for name in given.split(",")]
    chosen = list(names[:2] if given is None else given)
    if len(set(chosen)) != 2 or len(chosen) != 2:
        raise InputError("components: a policy is drawn over two different components")
    for name in (name for name in chosen if name not in names):
        raise InputError(f"components: no component {name!r}; {choices(name, names)}")
    return [names.index(name) for name in chosen]


def _thinned(states: dict[int, str]) -> dict[int, str]:
    places = np.unique(np.linspace(0, len(states) - 1, _MOST_STATES).round().astype(int))
    listed = list(states.items())
    return dict(listed[place] for place in places)
