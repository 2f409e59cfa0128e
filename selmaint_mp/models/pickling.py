"""Letting `pickle` store a model, though its rules and true values are local functions."""

import io
import pickle
from types import MethodType

import cloudpickle
from pyomo.core import ConcreteModel

from selmaint_mp.untyped import Pyomo


def picklable(model: Pyomo) -> Pyomo:
    """Have a model hand itself to cloudpickle, which stores a function by its code.

    The method is set on the instance, since users test that its type is `ConcreteModel`.
    """
    model.__reduce_ex__ = MethodType(_reduce, model)
    return model


def _reduce(model: Pyomo, protocol: int) -> Pyomo:
    stored = io.BytesIO()
    _Pickler(stored).dump(model)
    return pickle.loads, (stored.getvalue(),)


class _Pickler(cloudpickle.Pickler):
    def reducer_override(self, item: object) -> Pyomo:
        if isinstance(item, ConcreteModel):
            return ConcreteModel.__reduce_ex__(item, pickle.DEFAULT_PROTOCOL)
        return super().reducer_override(item)
