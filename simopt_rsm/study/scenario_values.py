"""A cell's text as the value that its parameter takes."""

import ast
import contextlib
import inspect
import math
import re
from collections.abc import Mapping, Sequence
from typing import Any, Self

import attrs
import numpy as np

from simopt_rsm.errors import ProblemError
from simopt_rsm.problem.decisions import Choice, Decision
from simopt_rsm.spreadsheet.fields import Row, matching, option_spelling, readings
from simopt_rsm.validation import is_number

NO_DEFAULT = inspect.Parameter.empty
_WORDS = {"true": True, "false": False, "none": None, "inf": math.inf, "-inf": -math.inf}
# With the words that spreadsheets write in other languages.
_FLAGS = dict.fromkeys(("true", "yes", "y", "on", "wahr", "vrai", "verdadero"), True)
_FLAGS |= dict.fromkeys(("false", "no", "n", "off", "falsch", "faux", "falso"), False)
_WITH_UNIT = re.compile(r"[-+$£€\s]*\d[\d.,\s]*[%$£€]?|#[A-Z/0]+[!?]?")
_ACCOUNTANTS_MINUS = re.compile(r"\(\d[\d.]*(,\d{3})*\)")
_CONTAINERS = list, tuple, dict, set
_HINTS = {"bool": bool, "str": str, "int": float, "float": float}


@attrs.frozen
class Kind:
    """What a parameter `takes`: `bool`, `str`, `float`, `list` for any container, or None."""

    default: Any = NO_DEFAULT
    decision: Decision | None = None
    takes: type | None = None
    options: Mapping[str, Any] = attrs.field(factory=dict)

    @classmethod
    def of(cls, default: Any, decision: Decision | None, hint: Any) -> Self:
        """By its decision, or else its default, or else its annotation."""
        if isinstance(decision, Choice):
            is_switch = all(isinstance(key, bool) for key in decision.keys)
            options = {str(key): key for key in decision.keys}
            return cls(default, decision, bool if is_switch else None, options)
        hinted = _HINTS.get(str(getattr(hint, "__name__", hint)).removesuffix(" | None"))
        return cls(default, decision, float if decision else _kind_of(default) or hinted)

    def among(self, rows: Sequence[Row], column: str) -> Self:
        """With no default to go by, a word among numbers is taken for a slip."""
        is_open = self.default is NO_DEFAULT and not (self.takes or self.options)
        has_numbers = is_open and any(readings(row.fields[column]) for row in rows)
        return attrs.evolve(self, takes=float) if has_numbers else self

    def fits(self, number: float) -> bool:
        with contextlib.suppress(ProblemError):
            return self.decision is None or self.decision.accept("", number) is not None
        return False

    def read(self, row: Row, column: str) -> Any:
        """A file's field as a value, or `NO_DEFAULT` if it is blank."""
        text = str(row.fields[column])
        option = matching(text, self.options, option_spelling)
        if option is not None and (option == text or row.value(column) is None):
            return self.options[option]
        says_none = row.is_blank(column) or text.lower() == "none"
        if self.takes is str and text and (isinstance(self.default, str) or not says_none):
            return text
        if row.is_blank(column):
            return NO_DEFAULT
        if (number := row.value(column)) is not None and not (self.takes is list and "," in text):
            return whole(number, None if re.fullmatch(r"[-+]?\d+", text) else self.default)
        words = _WORDS | _FLAGS if self.takes is bool else _WORDS
        if text.lower() in words:
            return words[text.lower()]
        is_minus = self.takes is float and _ACCOUNTANTS_MINUS.fullmatch(text)
        if not is_minus and (container := _container(text)) is not None:
            return container
        if self.takes is bool:
            raise row.refuse(column, "be true or false")
        if self.takes is list:
            raise row.refuse(column, "be written as in Python, like [3, 4] or ['a', 'b']")
        if not self.options and (self.takes is float or _WITH_UNIT.fullmatch(text)):
            raise row.refuse(column, "be a plain number")
        return text

    def convert(self, text: str) -> Any:
        """Text from a DataFrame or a dict, which changes only if it spells what is wanted."""
        with contextlib.suppress(ProblemError):
            value = self.read(Row("", 0, {"": text.strip()}, None if "," in text else "."), "")
            if self.takes in (bool, float, list) and _kind_of(value) is self.takes:
                return value
        return text

    def is_in_doubt(self, text: str) -> bool:
        """Whether `text` says no to a parameter that may be a switch."""
        return not (self.takes or self.options) and _FLAGS.get(text.strip().lower()) is False


def whole(value: Any, default: Any) -> Any:
    """A float such as 3.0 as an int, unless the default is a float."""
    is_whole = isinstance(value, float) and value.is_integer() and abs(value) < 2**53
    return int(value) if is_whole and not isinstance(default, float) else value


def _kind_of(value: Any) -> type | None:
    kinds: dict[Any, type] = {bool | np.bool_: bool, str: str, _CONTAINERS: list}
    others = (kind for types, kind in kinds.items() if isinstance(value, types))
    return float if is_number(value) else next(others, None)


def _container(text: str) -> Any:
    with contextlib.suppress(ValueError, SyntaxError, TypeError, RecursionError, MemoryError):
        if (
            text.startswith(("[", "(", "{"))
            and type(found := ast.literal_eval(text)) in _CONTAINERS
        ):
            return found
    return None
