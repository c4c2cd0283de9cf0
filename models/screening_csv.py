"""The rows of a file of counts, by the reader that tables of scenarios use too."""

from collections.abc import Collection, Sequence
from pathlib import Path

from simopt_rsm.spreadsheet import asides, fields, sheet

MOST_BYTES = 100_000
Row = fields.Row


def read_rows(path: Path, columns: Sequence[str], whole: Collection[str] = ()) -> list[Row]:
    """The rows of data under the header that names `columns`. Other columns are left out.

    The first column says what a row is, and the `whole` ones hold whole numbers.
    """
    table = sheet.Sheet(path, columns, MOST_BYTES)
    if table.matches < 2:
        raise table.error(
            f"the header is missing. Begin with the columns {','.join(columns)}, "
            "separated by commas, semicolons or tabs."
        )
    rows = table.rows(columns, "", dict.fromkeys(whole, lambda value: value % 1 == 0))
    return asides.without_asides(rows, columns[0])


def keyword(row: Row, column: str, words: Collection[str]) -> str:
    """Which of `words` the field spells."""
    if word := fields.matching(row.fields[column], words, fields.option_spelling):
        return word
    raise row.refuse(column, f"be {' or '.join(map(repr, words))}")
