"""Numbers as people write them: decimal commas, Fortran exponents, thousands separators."""

import re
from collections.abc import Collection, Iterable, Sequence

import numpy as np

from pdfbayes.data.origin import Origin
from pdfbayes.qcd.checks import Array

SPELLINGS = str.maketrans({"D": "e", "d": "e", "−": "-", "–": "-", "’": "'"} | dict.fromkeys("\xa0\u2009\u202f", " "))
NUMBER = re.compile(
    r"[-+]?(?:(?:\d[\d.,' ]*|[.,]\d+)(?:e[-+]?\d+)?|\d?[.,]\d{3,}[-+]\d{3}|nan|inf|infinity)", re.ASCII | re.IGNORECASE
)

#: With a mark that could be a decimal one or separate thousands: 1.234 and 1,234.
AMBIGUOUS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([.,' ])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d*)?")
MARK_NAMES = {".": "point", ",": "comma"}


def is_number(cell: str) -> bool:
    """Whether ``cell`` is a number in some convention."""
    return bool(NUMBER.fullmatch(cell.translate(SPELLINGS)))


def decimal_mark(rows: Iterable[Sequence[str]]) -> str | None:
    """The decimal mark of the first number that leaves no doubt about it."""
    for cells in rows:
        for cell in cells:
            marks = re.findall("[.,]", cell) if "." in cell or "," in cell else []
            if marks and marks.count(marks[-1]) == 1 and is_number(cell) and not AMBIGUOUS.fullmatch(cell):
                return marks[-1]
    return None


def parse_row(cells: Sequence[str], mark: str | None, origin: Origin, row: int, whole: Collection[int] = ()) -> Array:
    """The numbers of one row, in a file with this decimal ``mark``. The columns ``whole`` hold counts."""
    joined = "\n".join(cells)
    if joined.isascii() and "_" not in joined and ("." if mark == "," else ",") not in joined:
        try:
            return np.array(joined.replace(",", ".").replace("D", "e").split("\n"), dtype=float)
        except ValueError:
            pass  # The slow way below knows more forms, and names the cell.
    values = np.empty(len(cells))
    for column, cell in enumerate(cells):
        try:
            values[column] = _parse(cell, mark, column in whole)
        except ValueError as error:
            raise ValueError(f"{origin.place(row, column)}: {error}") from None
    return values


def _parse(cell: str, mark: str | None, whole: bool) -> float:
    if not cell:
        raise ValueError("the cell is empty. Write a number, and 0 for zero.")
    if not is_number(cell):
        advice = "Write a fraction in place of a percentage." if cell.endswith("%") else "Write a number alone."
        raise ValueError(f"{cell!r:.60} is not a number. {advice}")
    text = _ungrouped(cell.translate(SPELLINGS), mark, whole)
    if mark and (other := ",."[mark == ","]) in text:
        raise ValueError(
            f"{cell!r:.60} has a {MARK_NAMES[other]}, but earlier numbers have a decimal {MARK_NAMES[mark]}. "
            "Use one decimal mark in the whole file."
        )
    try:  # Fortran leaves out the letter before an exponent of three digits.
        return float(re.sub(r"(?<=\d)(?=[-+]\d{3}$)", "e", text).replace(",", "."))
    except ValueError:
        raise ValueError(f"{cell!r:.60} is not a number. Write a number alone.") from None


def _ungrouped(text: str, mark: str | None, whole: bool) -> str:
    """``text`` without thousands separators, where that is surely what they are."""
    grouped = GROUPED.fullmatch(text)
    if not grouped or grouped[1] == (mark or "."):
        return text
    plain = text.replace(grouped[1], "")
    # As a count, 1,234 can only be 1234, but 12,000 can still be 12.
    if AMBIGUOUS.fullmatch(text) and not (whole and mark and not text.endswith("000")):
        raise ValueError(
            f"{text!r} is ambiguous: it may be {float(text.replace(',', '.')):g} or {plain}. "
            "Write numbers without thousands separators, and with one decimal mark in the whole file."
        )
    return plain
