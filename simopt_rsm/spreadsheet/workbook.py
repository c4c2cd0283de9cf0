"""The sheets of an .xlsx file, as rows of text."""

import io
import unicodedata
import warnings
import zipfile
from pathlib import Path
from typing import Any

from simopt_rsm.errors import ProblemError
from simopt_rsm.spreadsheet.fields import Stored

_MOST_UNPACKED_BYTES = 50_000_000
UNCALCULATED = "\0"  # No cell's text can hold it.


def read_sheets(path: Path, content: bytes) -> dict[str, list[list[str]]]:
    """The visible sheets by title, with the one that was left open first."""
    try:
        import openpyxl
    except ImportError as missing:
        raise ProblemError(
            f"Workbooks need openpyxl, which can't be imported. Save {path} as CSV, or install it "
            "with: pip install openpyxl (which is this library's extra, excel)."
        ) from missing
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if sum(each.file_size for each in archive.infolist()) > _MOST_UNPACKED_BYTES:
                raise ValueError(f"it unpacks to more than {_MOST_UNPACKED_BYTES:,} bytes")
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # Of styles that it drops.
            written = openpyxl.load_workbook(io.BytesIO(content))
            computed = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            sheets = sorted(written.worksheets, key=lambda each: each is not written.active)
            visible = [each for each in sheets if each.sheet_state == "visible"] or sheets[:1]
            return {each.title: _rows(each, computed[each.title]) for each in visible}
    except Exception as problem:  # Damage may show in any of the parsers beneath.
        raise ProblemError(
            f"A table is a CSV file or a workbook, but {path} can't be read as one ({problem}). "
            "Save it as CSV or as .xlsx."
        ) from problem


def _rows(written: Any, computed: Any) -> list[list[str]]:
    computed.reset_dimensions()  # Some programs state them wrongly.
    rows = [[_text(cell, written) for cell in row] for row in computed.iter_rows()]
    for merged in written.merged_cells.ranges:  # A value that spans rows is that of each.
        spanned, column = rows[merged.min_row - 1 : merged.max_row], merged.min_col - 1
        for row in spanned:
            row += [""] * (column + 1 - len(row))
            row[column] = spanned[0][column]
    return rows


def _text(cell: Any, written: Any) -> str:
    if type(cell.value) in (int, float):
        return Stored(cell.value)
    if cell.value is not None:
        return unicodedata.normalize("NFC", str(cell.value).strip())
    # A formula whose result is empty text has another type, and a gap in a row has no place.
    is_unset = cell.data_type == "n" and hasattr(cell, "row")
    return UNCALCULATED if is_unset and written[cell.coordinate].data_type == "f" else ""
