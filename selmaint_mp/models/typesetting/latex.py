"""A model as a LaTeX document that pdflatex compiles with standard packages."""

from collections.abc import Iterator, Sequence

from selmaint_mp.models.typesetting.contents import ADDED, GROUPS, Addition, Contents, Entry
from selmaint_mp.tables.latex_escaping import latex_escaped as text

_PREAMBLE = r"""\documentclass{article}
\usepackage[T1]{fontenc}
\IfFileExists{lmodern.sty}{\usepackage{lmodern}}{}
\usepackage[margin=2.5cm]{geometry}
\usepackage{amsmath,amssymb,array,graphicx,longtable}
\setlength{\parindent}{0pt}
% An equation that is wider than the page shrinks to fit.
\newsavebox{\formula}
\newcommand{\fitted}[1]{\sbox{\formula}{$\displaystyle #1$}%
  \ifdim\wd\formula>0.92\linewidth\resizebox{0.92\linewidth}{!}{\usebox{\formula}}%
  \else\usebox{\formula}\fi}
\begin{document}
\raggedright"""

# Columns of fixed width line up under their headings after a single run of pdflatex.
_COLUMNS = "".join(
    rf">{{\raggedright\arraybackslash}}p{{{share}\linewidth}}" for share in (0.14, 0.22, 0.11, 0.45)
)


def document(title: str, notes: Sequence[str], contents: Contents) -> str:
    """Return the whole file."""
    parts = [_PREAMBLE, rf"\section*{{{text(title)}}}", *(rf"{text(n)}\par" for n in notes)]
    if contents.symbols:
        parts += [r"\subsection*{Symbols}", "\n".join(_symbols(contents.symbols))]
    for kind, heading in GROUPS.items():
        if entries := contents.in_group(kind):
            parts += [rf"\subsection*{{{heading}}}", *map(_equation, entries)]
    if contents.additions:
        parts += [r"\subsection*{Own components}", ADDED, *map(_addition, contents.additions)]
    return "\n\n".join([*parts, r"\end{document}"]) + "\n"


def _code(plain: str) -> str:
    breakable = text(plain).replace(r"\_", r"\_\allowbreak{}")
    return rf"\texttt{{{breakable}}}"


def _symbols(symbols: list[Entry]) -> Iterator[str]:
    yield rf"\begin{{longtable}}{{@{{}}{_COLUMNS}@{{}}}}"
    yield r"Symbol & In the model & Kind & Meaning \\ \hline \endhead"
    for entry in symbols:
        cells = (f"${entry.latex}$", _code(entry.name), entry.kind, text(entry.description))
        yield " & ".join(cells) + r" \\"
    yield r"\end{longtable}"


def _equation(entry: Entry) -> str:
    source = f" {text(entry.source)}." if entry.source else ""
    lead = f"{_code(entry.name)}: {text(entry.description)}.{source}"
    return f"{lead}\n\\begin{{equation}}\n\\fitted{{{entry.latex}}}\n\\end{{equation}}"


def _addition(addition: Addition) -> str:
    lead = rf"\medskip {_code(addition.name)} ({text(addition.kind)}) {text(addition.description)}"
    return lead + (rf" \newline {_code(addition.text)}" if addition.text else "")
