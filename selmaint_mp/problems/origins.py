"""Where a registered problem's code lies, so that another process can load it too."""

import hashlib
import sys
from dataclasses import dataclass
from importlib import import_module, util
from pathlib import Path
from types import ModuleType

from selmaint_mp.errors import InputError


@dataclass(frozen=True)
class Origin:
    source: str  # a file, or the name of a module inside a package
    class_name: str
    digest: str  # of the file, as it was when the class was registered


def origin_of(kind: type) -> Origin | None:
    """Return None for a class that no import would find, as in a notebook or a function."""
    file = getattr(sys.modules.get(kind.__module__), "__file__", None)
    if file is None or not Path(file).is_file() or "." in kind.__qualname__:
        return None
    source = kind.__module__ if "." in kind.__module__ else str(Path(file).resolve())
    return Origin(source, kind.__name__, _digest(Path(file).read_bytes()))


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:24]


def load_source(source: str) -> ModuleType:
    """Run a Python file, or import a module."""
    if source.endswith(".py") and not Path(source).is_file():
        raise InputError(f"{source}: no such file")
    try:
        return _run(Path(source).resolve()) if source.endswith(".py") else import_module(source)
    except InputError as error:
        raise InputError(f"{source}: {error}") from error
    except Exception as error:
        raise InputError(f"{source}: cannot be loaded: {type(error).__name__}: {error}") from error


def _run(path: Path) -> ModuleType:
    # Named by its path, so that a file called random.py replaces no other module.
    name = f"selmaint_plugin_{_digest(bytes(path))}"
    spec = util.spec_from_file_location(name, path)
    assert spec is not None
    module = sys.modules[name] = util.module_from_spec(spec)
    # Python's cache of bytecode would miss an edit within the same second.
    exec(compile(path.read_bytes(), path, "exec", dont_inherit=True), vars(module))
    return module
