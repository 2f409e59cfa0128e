"""Python objects inside an instance, which a copy keeps and a file cannot."""

from collections.abc import Mapping

from pydantic import BaseModel

from selmaint_mp.errors import InputError
from selmaint_mp.untyped import Json, Raw

_MARK = "python object"


class _Aside(list[tuple[object, str]]):
    """The objects met while an instance is turned into data, each with why it cannot be stored."""


def without_numpy(node: Json) -> Json:
    """Return data with Python's own numbers and lists in place of those of NumPy and pandas."""
    if isinstance(node, Mapping):
        return {without_numpy(key): without_numpy(item) for key, item in node.items()}
    if isinstance(node, list | tuple):
        return [without_numpy(item) for item in node]
    return node.tolist() if hasattr(node, "tolist") else node


def set_aside(item: object, cause: str, context: object) -> dict[str, int]:
    """Return what stands for an object in the data. A field's serializer calls this."""
    if not isinstance(context, _Aside):
        raise InputError(cause)
    context.append((item, cause))
    return {_MARK: len(context) - 1}


def data_to_store(instance: BaseModel) -> Raw:
    """Return the fields that were given, as JSON data."""
    aside = _Aside()
    data = instance.model_dump(mode="json", exclude_unset=True, context=aside)
    if aside:
        raise InputError(aside[0][1])
    return data


def data_to_copy(instance: BaseModel) -> Raw:
    """Return all fields as JSON data, but for the objects, which stay as they are."""
    aside = _Aside()
    data = instance.model_dump(mode="json", context=aside)
    return _put_back(data, aside) if aside else data


def _put_back(node: Json, aside: _Aside) -> Json:
    if isinstance(node, list):
        return [_put_back(item, aside) for item in node]
    if not isinstance(node, dict):
        return node
    if node.keys() == {_MARK} and type(node[_MARK]) is int:
        return aside[node[_MARK]][0]
    return {key: _put_back(item, aside) for key, item in node.items()}
