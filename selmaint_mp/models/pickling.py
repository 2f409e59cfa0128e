"""A Pyomo model that `pickle` can store, though its rules and true values are local functions."""

import io
import pickle
from typing import SupportsIndex

import cloudpickle
from pyomo.core import ConcreteModel

from selmaint_mp.untyped import Pyomo


class PicklableModel(ConcreteModel):
    """It hands itself to cloudpickle, which stores a function by its code."""

    def __reduce_ex__(self, protocol: SupportsIndex) -> Pyomo:
        stored = io.BytesIO()
        _Pickler(stored).dump(self)
        return pickle.loads, (stored.getvalue(),)


class _Pickler(cloudpickle.Pickler):
    def reducer_override(self, item: object) -> Pyomo:
        if isinstance(item, PicklableModel):
            return ConcreteModel.__reduce_ex__(item, pickle.DEFAULT_PROTOCOL)
        return super().reducer_override(item)
