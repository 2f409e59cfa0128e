"""A digest of a user's code, so that a campaign can tell when it has been edited."""

import ast
import hashlib
import sys
from collections.abc import Iterator
from importlib.util import find_spec
from pathlib import Path

_PACKAGE = __name__.partition(".")[0]


def source_digest(name: str) -> str:
    """Return a digest of the file that "file.py:function" or "module:function" names.

    It covers the user's own modules that the file imports, and those that they import.
    """
    source = name.rpartition(":")[0]
    spec = None if source.endswith(".py") else find_spec(source)
    first = Path(spec.origin if spec and spec.origin else source).resolve()
    roots = [Path(entry).resolve() for entry in sys.path if not _is_installed(Path(entry))]
    contents: dict[Path, bytes] = {}
    waiting = [first]
    while waiting:
        file = waiting.pop()
        if file not in contents and file.is_file():
            # A copy that git or an editor gave other line ends is the same code.
            contents[file] = file.read_bytes().replace(b"\r\n", b"\n")
            waiting += _imported(file, contents[file], [first.parent, *roots])
    return hashlib.sha256(b"\0".join(sorted(contents.values()))).hexdigest()


def _is_installed(folder: Path) -> bool:
    """Whether a folder holds the standard library or installed packages."""
    folder = folder.resolve()
    in_python = folder.is_relative_to(Path(ast.__file__).resolve().parent)
    return in_python or folder.name in ("site-packages", "dist-packages")


def _imported(file: Path, content: bytes, roots: list[Path]) -> Iterator[Path]:
    """Yield every file that an import statement may stand for."""
    try:
        nodes = list(ast.walk(ast.parse(content)))
    except (SyntaxError, ValueError):  # a compiled module
        return
    for node in (node for node in nodes if isinstance(node, ast.Import | ast.ImportFrom)):
        module, level = getattr(node, "module", None) or "", getattr(node, "level", 0)
        for alias in node.names:
            parts = f"{module}.{alias.name}".strip(".").split(".")
            if parts[0] == _PACKAGE:
                continue
            for root in file.parents[level - 1 : level] if level else roots:
                for depth in range(1, len(parts) + 1):
                    stem = root.joinpath(*parts[:depth])
                    yield from (stem.with_suffix(".py"), stem / "__init__.py")
