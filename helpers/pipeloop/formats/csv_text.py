"""CSV in which a user's text stays text.

A spreadsheet runs a cell that begins with =, +, - or @. An apostrophe in front prevents that.
"""

import csv
import io
import re
from collections.abc import Iterable
from typing import Any

# Text that already has such apostrophes gets one more, so that reading can take one off.
_LOOKS_LIKE_A_FORMULA = re.compile(r"'*(\s*[=+\-@]|[\t\r])")


def csv_text(rows: Iterable[Iterable[Any]]) -> str:
    """Rows as CSV. Numbers stay numbers, and None is an empty cell."""
    cells = [[guarded(cell) if isinstance(cell, str) else cell for cell in row] for row in rows]
    has_return = any(isinstance(cell, str) and "\r" in cell for row in cells for cell in row)
    text = io.StringIO()
    # The writer quotes only those line breaks that it uses itself.
    csv.writer(text, lineterminator="\r\n" if has_return else "\n").writerows(cells)
    return text.getvalue()


def guarded(text: str) -> str:
    return f"'{text}" if _LOOKS_LIKE_A_FORMULA.match(text) else text


def unguarded(cell: str) -> str:
    """The text that `csv_text` wrote as this cell."""
    return cell.removeprefix("'") if _LOOKS_LIKE_A_FORMULA.match(cell) else cell
