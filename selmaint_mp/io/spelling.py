"""Headings, names, units and numbers as people spell them."""

import re
import unicodedata
from difflib import SequenceMatcher
from functools import lru_cache
from operator import ne

from selmaint_mp.tables.formats import unguarded

_LIKENESS = 0.8  # "replacement cost" is like "replace cost", and "reline cost" is not
_UNITS = (
    "s sec seconds, min mins minute minutes, h hr hrs hour hours, d day days, weeks week, "
    "months month, years yr year, kg, $ usd us$, € eur euro euros, £ gbp"
)
_UNIT_OF = {word: alike.split()[0] for alike in _UNITS.split(",") for word in alike.split()}
_UNIT_IN_BRACKETS = re.compile(r"(.+?)_?[(\[]_?([^()\[\]]+?)_?[)\]]")
_UNIT_AS_WORD = re.compile(rf"(.+?)(?:_in_|[_/,-]+)({'|'.join(map(re.escape, _UNIT_OF))})")

_CURRENCY = (
    r"(?:us|[acr])?\$|[£¥\u20a0-\u20c0]|usd|eur|gbp|jpy|cny|inr|chf|cad|aud|sek|kr\.?|zł|rs\.?"
)
_MONEY = re.compile(rf"([+-]?)({_CURRENCY})\s*(.+)|(.+?)\s*({_CURRENCY})")
_NARROW = {wide: wide - 0xFEE0 for wide in range(0xFF01, 0xFF5F)} | {ord("−"): ord("-")}
_PLAIN = re.compile(r"0\.\d+|\d+(?:\.(?!\d{3}$)\d+)?", re.ASCII)  # unlike 1.300
_LONGEST_NUMBER = 100  # characters; the patterns are slow on text far longer


def _number_pattern(decimal: str, other: str) -> re.Pattern[str]:
    whole = rf"\d+|[1-9]\d{{0,2}}(?:[{other} '’\xa0\u202f]\d{{3}})+"
    return re.compile(
        rf"[+-]?(?:(?:{whole})(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:e[+-]?\d+)?", re.ASCII
    )


_NUMBERS = {".": _number_pattern(".", ","), ",": _number_pattern(",", ".")}


def key(heading: object) -> str:
    """Return a heading in lower case, with underscores between its words."""
    text = unicodedata.normalize("NFC", unguarded(str(heading))).lower()
    return "_".join(re.split(r"[\s_]+", text)).strip("_\ufeff")


def words(heading: str) -> str:
    """Return a heading's key with underscores in place of its punctuation."""
    return "_".join(re.findall(r"[^\W_]+", unicodedata.normalize("NFKC", heading).casefold()))


@lru_cache(maxsize=1024)  # the names of options come again and again
def letters(name: str) -> str:
    """Return a name without case or punctuation. A mark between digits stays: 1.11 is not 11.1."""
    return re.sub(r"(?<!\d)_|_(?!\d)", "", words(name)) or name


def is_near(name: str, known: str) -> bool:
    """Whether a name could be a slip for another. Names that differ in a number are not."""
    one, other = letters(name[:200]), letters(known)
    if min(len(one), len(other)) < 3 or re.findall(r"\d+", one) != re.findall(r"\d+", other):
        return False
    one_wrong = len(one) == len(other) and sum(map(ne, one, other)) == 1
    swapped = sorted(one) == sorted(other)
    return one_wrong or swapped or SequenceMatcher(None, one, other).ratio() >= _LIKENESS


def listed(value: object) -> list[str]:
    """Return the entries of a list, or of a text with commas between them."""
    entries = value if isinstance(value, list | tuple) else re.split("[,;\n]", str(value or ""))
    return [name for entry in entries if (name := str(entry).strip())]


def unit_named(text: str) -> str:
    """Return one spelling for each unit."""
    word = key(text).strip("()[]._")
    return _UNIT_OF.get(word, word)


def split_unit(heading: str) -> tuple[str, str]:
    """Return a heading's key without the unit at its end, and that unit or nothing."""
    plain = unicodedata.normalize("NFKC", heading[:200])
    match = _UNIT_IN_BRACKETS.fullmatch(plain) or _UNIT_AS_WORD.fullmatch(plain)
    return (match[1], unit_named(match[2])) if match else (heading, "")


def split_currency(text: str) -> tuple[str, str]:
    """Return an amount in lower case without its currency, and that currency or nothing."""
    text = text.translate(_NARROW).lower()
    match = _MONEY.fullmatch(text) if len(text) < _LONGEST_NUMBER else None
    if not match:
        return text, ""
    sign, before, amount, bare, after = match.groups("")
    return sign + amount + bare, unit_named(before + after)


def readings(text: str) -> dict[str, float]:
    """Return the number that some text stands for under each decimal mark that fits it."""
    if len(text) < _LONGEST_NUMBER and _PLAIN.fullmatch(text):  # the usual case, quickly
        return dict.fromkeys("." if "." in text else _NUMBERS, float(text))
    body = split_currency(text)[0].removesuffix("%").rstrip(" \xa0")
    found = {}
    for mark, pattern in _NUMBERS.items():
        if len(body) < _LONGEST_NUMBER and pattern.fullmatch(body):
            number = float(re.sub(rf"[^\d+\-e{mark}]", "", body).replace(",", "."))
            found[mark] = float(f"{number / 100:.15g}") if text.endswith(("%", "％")) else number
    return found
