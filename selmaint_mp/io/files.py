"""Reading JSON within stated limits, and writing any file atomically."""

import codecs
import json
import os
import re
import secrets
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import chain
from pathlib import Path

import numpy as np
from pydantic_core import from_json

from selmaint_mp.errors import InputError
from selmaint_mp.problems.base import without_garbage_collection
from selmaint_mp.untyped import Json

MAX_BYTES = 256 * 2**20
MAX_DEPTH = 32
_ITEMS_AT_ONCE = 500  # few enough to stay in the processor's cache

PathLike = str | os.PathLike[str]


def read_bytes(path: PathLike, limit: int = MAX_BYTES) -> bytes:
    try:
        with open(path, "rb") as file:
            # A pipe has no size to look up, so the read is bounded as well.
            small = os.fstat(file.fileno()).st_size <= limit
            content = file.read(limit + 1) if small else b""
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read: {getattr(error, 'strerror', error)}") from None
    if not small or len(content) > limit:
        raise InputError(f"{path}: is larger than the limit of {limit // 2**20} MiB")
    return content


def unicode_text(content: bytes) -> str:
    """Decode UTF-8, UTF-16 or UTF-32, with or without a byte-order mark."""
    return codecs.decode(content, json.detect_encoding(content))


def read_text(path: PathLike, limit: int = MAX_BYTES) -> str:
    content = read_bytes(path, limit)
    try:
        return unicode_text(content)
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"{path}: line {line}: byte 0x{content[error.start]:02x} is not UTF-8, and the file "
            "does not say which code page it is in; save it as UTF-8"
        ) from None


def _depth(text: str) -> int:
    brackets = np.frombuffer(text.encode().translate(None, _NOT_BRACKETS), dtype=np.uint8)
    steps = np.where(brackets & 2, np.int8(1), np.int8(-1))  # bit 2 is set in [ and { alone
    return int(np.cumsum(steps, dtype=np.int32).max(initial=0))


_NOT_BRACKETS = bytes(set(range(256)) - set(b"[]{}"))
_STRINGS = re.compile(r'"(?:[^"\\]++|\\.)*+"?')


def _most_keys(text: str) -> int:
    """Count the colons that may end a key: those after a quote or white space."""
    codes = np.frombuffer(text.encode(), dtype=np.uint8)
    return int(np.count_nonzero(codes[:-1][codes[1:] == ord(":")] <= ord('"')))


def _keys(data: object) -> int:
    count, waiting = 0, [data]
    while waiting:
        some = waiting[-_ITEMS_AT_ONCE:]
        del waiting[-_ITEMS_AT_ONCE:]
        objects = [item for item in some if type(item) is dict]
        count += sum(map(len, objects))
        waiting += chain.from_iterable(map(dict.values, objects))
        waiting += chain.from_iterable([item for item in some if type(item) is list])
    return count


def parse_json(text: str, origin: str) -> Json:
    def distinct(pairs: list[tuple[str, Json]]) -> dict[str, Json]:
        found = dict(pairs)
        if len(found) < len(pairs):
            key = Counter(key for key, _ in pairs).most_common(1)[0][0]
            raise InputError(f"{origin}: the key {key[:200]!r} appears twice in one object")
        return found

    too_deep = InputError(f"{origin}: is nested deeper than the limit of {MAX_DEPTH} levels")
    if _depth(text) > MAX_DEPTH and _depth(_STRINGS.sub("", text)) > MAX_DEPTH:
        raise too_deep
    try:
        with without_garbage_collection():
            with suppress(ValueError, TypeError):
                # Three times as quick, but it neither explains a fault nor sees a repeated key.
                most = _most_keys(text)
                if _keys(data := from_json(text)) == most:
                    return data
                del data
            return json.loads(text, object_pairs_hook=distinct)
    except json.JSONDecodeError as error:
        where = f"line {error.lineno}, column {error.colno}"
        raise InputError(f"{origin}: {where}: is not valid JSON: {error.msg}") from None
    except RecursionError:
        raise too_deep from None
    except InputError:
        raise
    except ValueError:
        raise InputError(f"{origin}: holds a number with thousands of digits") from None


def read_json(path: PathLike) -> Json:
    return parse_json(read_text(path), str(path))


def check_writable(path: PathLike) -> None:
    """Refuse an output path before the work that it is meant to hold is done."""
    target = Path(path)
    if target.is_dir():
        raise InputError(f"{path}: cannot be written: it is a folder")
    if not target.parent.is_dir():
        raise InputError(f"{path}: cannot be written: there is no folder {target.parent}")
    if not os.access(target.parent, os.W_OK):
        raise InputError(f"{path}: cannot be written: permission denied")


def make_folder(path: Path) -> None:
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{path}: cannot be made: {error.strerror}") from None


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """Yield a scratch path, which takes the place of `path` only if the block succeeds."""
    check_writable(path)
    target = Path(os.path.realpath(path))
    if target.exists() and not target.is_file():
        raise InputError(f"{path}: cannot be written: it is not a regular file")
    scratch = target.with_name(f".partial-{secrets.token_hex(6)}{target.suffix}")
    try:
        yield scratch
        with open(scratch, "rb+") as file:
            os.fsync(file.fileno())
        os.replace(scratch, target)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None
    finally:
        scratch.unlink(missing_ok=True)


def write_text(path: PathLike, text: str, encoding: str = "utf-8") -> None:
    with replacing(path) as scratch:
        scratch.write_text(text, encoding=encoding, newline="")


def json_text(data: Json, width: int = 100, indent: str = "") -> str:
    """Return strict JSON in which whatever fits on a line stays on one."""
    flat = json.dumps(data, ensure_ascii=False, allow_nan=False)
    if len(flat) + len(indent) <= width or len(flat) > 2**20 or not isinstance(data, dict | list):
        return flat
    inner = indent + "  "
    if isinstance(data, list):
        lines, ends = [inner + json_text(item, width, inner) for item in data], "[]"
    else:
        lines = [f"{inner}{json_text(k)}: {json_text(v, width, inner)}" for k, v in data.items()]
        ends = "{}"
    return f"{ends[0]}\n" + ",\n".join(lines) + f"\n{indent}{ends[1]}"


def write_json(path: PathLike, data: object) -> None:
    write_text(path, json_text(data) + "\n")
