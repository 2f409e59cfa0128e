"""Libraries that only some users need."""

from importlib import import_module
from types import ModuleType

from selmaint_mp.errors import InputError


class MissingExtraError(InputError, ImportError):
    """An optional library is not installed."""


def require(module: str, extra: str) -> ModuleType:
    try:
        return import_module(module)
    except ImportError:
        raise MissingExtraError(
            f"this needs {module.partition('.')[0]}; install it with: "
            f'pip install "selmaint_mp[{extra}]"'
        ) from None
