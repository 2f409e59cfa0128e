"""The two kinds of value that a type checker cannot follow. All else has a real type."""

from typing import Any, TypeAlias

Json: TypeAlias = Any
"""A value as a JSON or TOML file holds it, on its way in or out. Its shape is checked on use."""

Raw = dict[str, Json]
"""Part of an instance file, before it is validated."""

Pyomo: TypeAlias = Any
"""An object of Pyomo, which has no annotations. `models/pieces.py` names the roles in a model."""
