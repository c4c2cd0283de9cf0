"""A file's header, and the rows under it."""

import csv
import io
import itertools
import re
import unicodedata
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from pathlib import Path
from typing import TypeAlias

from simopt_rsm.errors import ProblemError, warn
from simopt_rsm.spreadsheet.encodings import decode
from simopt_rsm.spreadsheet.fields import Row, matching, name_spelling, readings
from simopt_rsm.spreadsheet.workbook import UNCALCULATED, read_sheets

_DELIMITERS = ",;\t|"
_MOST_TITLE_LINES = 1000
# By column, whether a number is one that it could hold.
Fits: TypeAlias = Mapping[str, Callable[[float], bool]]


class Sheet:
    """A table whose header is the line that names most of the `known` columns.

    `header` has each field as the known name that it spells, or else as it stands. `matches`
    counts the known ones. Other `words` that the file may hold help to tell its encoding.
    """

    def __init__(
        self, path: Path, known: Collection[str], most_bytes: int, words: Collection[str] = ()
    ) -> None:
        self._source, self._delimiter = f"{path}, line", ""
        self._spellings, self._words = set(map(name_spelling, known)), {*known, *words}
        self._guess: str | None = None
        content = _read(path, most_bytes)
        read = self._workbook if content.startswith(b"PK\x03\x04") else self._text
        (self._line, fields), *body = list(read(path, content)) or [(1, [])]
        self._body = [(line, each) for line, each in body if any(each) and each != fields]
        self.header = [matching(field, known) or field for field in fields]
        self.matches = len({*self.header} & {*known})

    def begins_with_words(self) -> bool:
        """Whether the first column has no numbers."""
        return not any(readings(fields[0]) for _, fields in self._body)

    def rows(self, columns: Sequence[str], label: str, fits: Fits) -> list[Row]:
        """The fields of `columns`, in each row but empty ones, comments and repeated headers.

        The column `label` holds names, which may look like anything.
        """
        for column in columns:
            if self.header.count(column) != 1:
                fault = "repeated" if column in self.header else "missing"
                raise self.error(
                    f"the column {column!r} is {fault}. "
                    f"Name each of {', '.join(dict.fromkeys(columns))} once."
                )
        width = max(place for place, name in enumerate(self.header, 1) if name)
        table = {}
        for line, fields in self._body:
            is_named = bool(label) and self.header[0] == label and len(fields) >= width
            if fields[0].startswith("# ") and not (is_named and any(fields[1:])):
                continue
            if any(fields[width:]):
                quoted = f", or put quotes around a value that holds {self._delimiter!r}"
                raise self.error(
                    f"there are more fields than the header's {width}. Remove the extra ones"
                    f"{quoted * bool(self._delimiter)}.",
                    line,
                )
            named = dict(zip(self.header, fields, strict=False))
            table[line] = {column: named.get(column, "") for column in columns}
        if not table:
            raise self.error("there are no rows under the header. Add them.")
        cells = {cell for row in table.values() for cell in row.items() if cell[0] != label}
        mark = _decimal_mark(cells, self._delimiter, fits)
        rows = [Row(f"{self._source} {line}", line, row, mark) for line, row in table.items()]
        self._check_text(rows)
        return rows

    def error(self, cause: str, line: int | None = None) -> ProblemError:
        """A fault in a line, by default the header."""
        return ProblemError(f"{self._source} {line or self._line}: {cause}")

    def _check_text(self, rows: Sequence[Row]) -> None:
        guess, cells = self._guess, ((row, *cell) for row in rows for cell in row.fields.items())
        for row, column, text in cells:
            if text == UNCALCULATED:
                raise row.error(
                    f"{column} is a formula that was never calculated. Open the workbook in a "
                    "spreadsheet program, and save it."
                )
            if guess and not (text.isascii() or text in self._words or readings(text)):
                warn(
                    f"{row.place}: the file is not UTF-8, so its encoding is a guess ({guess}), "
                    f"which gives {text!r}. To be sure, save it as CSV UTF-8 or as .xlsx."
                )
                guess = None

    def _likeness(self, fields: Sequence[str]) -> tuple[int, int]:
        """How much a line is like a header."""
        named = len(self._spellings.intersection(map(name_spelling, fields)))
        # Where names tie, as for a function of any keywords, a header is all words and no numbers.
        is_worded = not any(map(readings, fields))
        return named, is_worded * sum(map(str.isidentifier, fields))

    def _workbook(self, path: Path, content: bytes) -> Iterator[tuple[int, list[str]]]:
        sheets, best = read_sheets(path, content), {}
        for title, rows in sheets.items():
            best[title] = max(map(self._likeness, rows[:_MOST_TITLE_LINES]), default=(0, 0))
        title = max(best, key=lambda each: (best[each][0], any(best[each])))
        if others := [
            each for each in best if each != title and best[each][0] == best[title][0] > 0
        ]:
            warn(
                f"{path}: the sheet {title!r} was read, but {others[0]!r} has such a table too. "
                "To read that one, save the workbook with it open."
            )
        self._source = f"{path}, sheet {title!r}, row"
        numbered = enumerate(sheets[title], 1)
        return itertools.dropwhile(lambda each: self._likeness(each[1]) != best[title], numbered)

    def _text(self, path: Path, content: bytes) -> Iterator[tuple[int, list[str]]]:
        """The line number and fields of the header, and of each row."""
        text, self._guess = decode(content, self._words)
        text = unicodedata.normalize("NFC", re.sub("[\ufeff\u200b\x1a\0]", "", text))
        lines = io.StringIO(text, newline=None).readlines() or [""]

        def likeness(place: tuple[int, str]) -> tuple[int, int]:
            return self._likeness([f.strip().strip('"') for f in lines[place[0]].split(place[1])])

        places = itertools.product(range(min(len(lines), _MOST_TITLE_LINES)), _DELIMITERS)
        start, delimiter = max(places, key=likeness)
        self._delimiter, line = delimiter, start + 1
        # Strictly, since a quote that is left open would swallow the rows below it.
        trimmed = (re.sub(rf'" +(?=[{delimiter}]|$)', '"', each) for each in lines[start:])
        reader = csv.reader(trimmed, delimiter=delimiter, skipinitialspace=True, strict=True)
        try:
            for record in reader:
                yield line, [field.strip() for field in record]
                line = start + reader.line_num + 1
        except csv.Error as error:
            raise self.error(f"the row is not CSV ({error}). Check its quotes.", line) from error


def _read(path: Path, most_bytes: int) -> bytes:
    try:
        with path.open("rb") as file:
            content = file.read(most_bytes + 1)
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", error)
        raise ProblemError(f"Can't read {path}: {cause}. Give a CSV file or a workbook.") from error
    if content.startswith((b"\xd0\xcf\x11\xe0", b"\x1f\x8b")):
        raise ProblemError(
            f"A table is a CSV file or an .xlsx workbook, but {path} is an archive, or an older or "
            "locked workbook. Save it as CSV, or as .xlsx with no password."
        )
    if len(content) > most_bytes:
        raise ProblemError(
            f"This table has at most {most_bytes:,} bytes, but {path} is larger. "
            "Check that it is the right file, and not one of raw records."
        )
    return content


def _decimal_mark(cells: Collection[tuple[str, str]], delimiter: str, fits: Fits) -> str | None:
    """The mark that decides what 1,234 means. Numbers such as 60,9325 show it, or else those that
    fit their column in one reading only, as a count of 19,711 does.
    """
    found = [(column, text, readings(text)) for column, text in cells]
    shown = {mark for *_, each in found if len(each) == 1 for mark in each}
    if not shown and delimiter == "," and not any("," in text and each for _, text, each in found):
        return "."
    fitting = ([m for m, v in each.items() if fits[c](v)] for c, _, each in found if c in fits)
    shown = shown or {marks[0] for marks in fitting if len(marks) == 1}
    return shown.pop() if len(shown) == 1 else None
