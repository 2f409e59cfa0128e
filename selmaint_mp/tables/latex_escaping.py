"""Any text as LaTeX that pdflatex prints."""

import re
import unicodedata

_SPECIAL = {c: f"\\{c}" for c in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",  # after a line break these two would be read as its argument
    "*": "{*}",
}
_SIGNS = {"−": "$-$", "–": "--", "—": "---", "≤": r"$\le$", "≥": r"$\ge$", "→": r"$\to$"}
_GREEK = re.compile(r"GREEK SMALL LETTER (?!OMICRON)([A-Z]+)")
_LATIN = re.compile(r"[ -~À-ÖØ-öø-ÿĀ-ďĒ-ěĞ-ġıŁ-ńŇňŐ-ťŮ-űŸ-ž]")  # which the font encoding T1 has


def latex_escaped(plain: str) -> str:
    """Return any text such that it prints. A letter that the fonts lack shows as its code."""
    line = "".join(_SPECIAL.get(c, c) for c in " ".join(plain.split())).replace("--", "-{}-")
    return "".join(map(_character, line))


def _character(character: str) -> str:
    if _LATIN.match(character):
        return character
    if greek := _GREEK.fullmatch(unicodedata.name(character, "")):
        return f"$\\{greek[1].lower().replace('lamda', 'lambda')}$"
    return _SIGNS.get(character, f"{{[}}U+{ord(character):04X}]")
