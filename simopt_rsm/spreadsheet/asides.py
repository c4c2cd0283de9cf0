"""The rows of a table that are no data: totals, footnotes, headings and units."""

import itertools
import math
import re
from collections.abc import Callable, Sequence

from simopt_rsm.errors import warn
from simopt_rsm.spreadsheet.fields import Row, name_spelling, readings

_TOTAL = (
    "(grand_|sub_?)?totals?|sum|overall|totaal|totale|summe|gesamt|somme|suma|razem|celkem"
    "|итого|всего|合計|合计|总计|小計"
)
_NOTE = re.compile(r"[*†‡]|```|(sources?|notes?|n\.?b\.?|key|legend)\s*:|.*:$", re.I)
_BASELINE = re.compile("base(_?line|_case)?|defaults?|today|now|current|as_is|status_quo|control")
_LEFT_OUT = "so it was left out. If it is data, {}. If not, delete it."
_KEPT = "It was read as data. If it is, {}. If not, delete it."


def without_asides(
    rows: Sequence[Row], label: str, may_be_bare: Callable[[str], bool] = lambda column: False
) -> list[Row]:
    """The rows of data. The column `label`, if there is one, says what each row is.

    `may_be_bare` tells whether a row of data could have text in one column and nothing else.
    """
    kept: list[Row] = []
    full = [row for row in rows if not _is_bare(row)]
    is_named = any(row.fields.get(label) for row in full)
    # Notes begin at the first empty line below the data.
    pairs = itertools.pairwise(rows)
    gaps = (b.line for a, b in pairs if full and b.line > a.line + 1 > full[-1].line)
    foot = next(gaps, math.inf)
    for row in rows:
        column, text = next(((c, t) for c, t in row.fields.items() if t), (label, ""))
        name = row.fields.get(label) or text
        start, words = f"{row.place}: {name!r}", name_spelling(name)
        is_total, is_last = re.fullmatch(_TOTAL, words), row is rows[-1]
        if is_named and row is rows[0] and _is_units(row, label, rows[1:]):
            warn(f"{row.place}: the row looks like units, {_LEFT_OUT.format('name it')}")
            continue
        if _is_bare(row) and full and column in (label, next(iter(row.fields))):
            is_baseline = _BASELINE.fullmatch(words)
            if not is_baseline and (
                _NOTE.match(text) or row.line >= foot or not may_be_bare(column)
            ):
                fix = "fill in its values"
                warn(f"{start} looks like a note or a heading, {_LEFT_OUT.format(fix)}")
                continue
            if is_named and not is_baseline:
                fix = "write - in a cell that keeps its default"
                warn(f"{start} has no values, and may be a note or a heading. {_KEPT.format(fix)}")
        elif re.search(f"(^|_)({_TOTAL})(_|$)", words) and any(sums := _sums(row, label, kept)):
            if is_total or all(sums):
                warn(f"{start} is the sum of rows above it, {_LEFT_OUT.format('rename it')}")
                continue
            warn(f"{start} may sum up other rows. {_KEPT.format('rename it')}")
        elif is_total or (is_last and words in ("average", "mean")):
            warn(f"{start} may sum up other rows. {_KEPT.format('rename it')}")
        elif is_last and is_named and not row.fields[label] and any(_sums(row, label, kept)):
            warn(f"{row.place}: the row may sum up the others. {_KEPT.format('name it')}")
        kept.append(row)
    return kept


def _is_bare(row: Row) -> bool:
    """Whether all that it has is one piece of text."""
    filled = [column for column, text in row.fields.items() if text]
    return len(filled) == 1 and not (row.is_blank(filled[0]) or readings(row.fields[filled[0]]))


def _is_units(row: Row, label: str, below: Sequence[Row]) -> bool:
    """Whether it has no name, and only words or dashes where the others have numbers."""
    return name_spelling(row.fields[label]) in ("", "unit", "units") and all(
        not readings(text) and (row.is_blank(c) or any(readings(r.fields[c]) for r in below))
        for c, text in row.fields.items()
        if c != label
    )


def _sums(row: Row, label: str, above: Sequence[Row]) -> list[bool]:
    """For each of its numbers, whether that is the sum of the last two or more in its column."""
    found = []
    for column in row.fields.keys() - {label}:
        if total := row.value(column):
            sums = list(itertools.accumulate(each.value(column) or 0 for each in reversed(above)))
            found.append(any(math.isclose(total, each, rel_tol=1e-3) for each in sums[1:]))
    return found
