"""What a field's text stands for: a name, an option or a number."""

import math
import re
import reprlib
import unicodedata
from collections.abc import Callable, Collection, Mapping
from decimal import Decimal
from typing import NamedTuple

from simopt_rsm.errors import ProblemError

_BLANKS = ("", "-", "na", "n/a", "nan", "null")
# A number's form under each decimal mark. The other mark, a space or an apostrophe may group it.
_NUMBER = {
    mark: re.compile(
        rf"[-+]?(?=[{mark}]?\d)(\d*|[1-9]\d{{0,2}}([{other} '\u2019]\d{{3}})+)"
        rf"([{mark}]\d*)?([eE][-+]?\d+)?",
        re.ASCII,
    )
    for mark, other in (".,", ",.")
}


class Stored(str):
    """A number that was not saved as text, so its point is a decimal point."""


class Row(NamedTuple):
    """One line's fields by column. `decimal_mark` is the file's, or None if it doesn't show one."""

    place: str
    line: int
    fields: Mapping[str, str]
    decimal_mark: str | None

    def is_blank(self, column: str) -> bool:
        return self.fields[column].lower() in _BLANKS

    def value(self, column: str) -> float | None:
        """The field as a number, or None if it is none."""
        found = readings(self.fields[column])
        if self.decimal_mark in found:
            return found[self.decimal_mark]
        if len(values := sorted(set(found.values()))) > 1:
            raise self.error(
                f"{column} is ambiguous: {self.fields[column]!r} could be {values[0]:g} or "
                f"{values[1]:g}. Write it without a thousands mark, or with a fourth decimal."
            )
        return values[0] if values else None

    def number(self, column: str) -> float:
        """The field as a number of at least 0."""
        if (value := self.value(column)) is None:
            raise self.refuse(column, "be a number")
        if value < 0:
            raise self.refuse(column, "not be negative")
        return abs(float(value))  # Not -0.0, which would show in a cell's name.

    def refuse(self, column: str, rule: str) -> ProblemError:
        got = reprlib.repr(self.fields[column]) if self.fields[column] else "an empty field"
        return self.error(f"{column} must {rule}, but got {got}. Correct it, or remove the row.")

    def error(self, cause: str) -> ProblemError:
        return ProblemError(f"{self.place}: {cause}")


def name_spelling(text: str) -> str:
    """A column's title without its case and punctuation."""
    return "_".join(re.findall(r"[^\W_]+", unicodedata.normalize("NFKC", text).lower()))


def option_spelling(text: str) -> str:
    """An option without its case, spacing and full stop. Signs count, as in O+ and <5."""
    text = re.sub("[\u2010-\u2015\u2212]", "-", unicodedata.normalize("NFKC", text).lower())
    text = re.sub(r"(?<=[^\W\d])(-(?=\w)|\.(?!\d))", " ", text)
    return " ".join(re.findall(r"[^\W_]+|[^\s_]", text))


def matching(
    text: str, names: Collection[str], spelling: Callable[[str], str] = name_spelling
) -> str | None:
    """`text` if it is among `names`, or else the only one that has its `spelling`."""
    if text in names:
        return text
    alike = [name for name in names if spelling(name) == spelling(text)]
    return alike[0] if len(alike) == 1 and spelling(text) else None


def readings(text: str) -> dict[str, float]:
    """The number that `text` is under each decimal mark that allows it."""
    if isinstance(text, Stored):
        value = readings(str(text)).get(".")
        return {} if value is None else dict.fromkeys(".,", value)
    text, found = unicodedata.normalize("NFKC", text).replace("\u2212", "-"), {}
    for mark in (mark for mark, form in _NUMBER.items() if form.fullmatch(text)):
        digits = re.sub(rf"[^-+\deE{mark}]", "", text).replace(mark, ".")
        if math.isfinite(value := float(digits)):
            is_long = abs(value) >= 2**53 and "e" not in digits.lower()  # A float would round it.
            found[mark] = int(Decimal(digits)) if is_long else value
    return found
