"""A figure whose files a journal accepts. Importing this needs Matplotlib."""

from contextlib import AbstractContextManager
from typing import Any

import matplotlib
from matplotlib.figure import Figure


def with_true_type() -> AbstractContextManager[None]:
    """Matplotlib's default is Type 3 fonts, which publishers refuse. It is read on saving."""
    return matplotlib.rc_context({"pdf.fonttype": 42, "ps.fonttype": 42})


class JournalFigure(Figure):
    def savefig(self, *arguments: Any, **options: Any) -> None:
        with with_true_type():
            super().savefig(*arguments, **options)
