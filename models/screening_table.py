"""Tables of screening counts: the bundled ones, and a user's own."""

import os
from pathlib import Path
from typing import NamedTuple

import numpy as np

import simopt_rsm as so

from .screening_csv import Row, keyword, read_rows

COLUMNS = ("kind", "screen", "from_year", "to_year", "women", "observed")
# The model gives a woman one cancer at most, which at its highest incidence allows 90 years.
MOST_YEARS = 40

_BUNDLED = {
    "hip": (
        "hip_derived.csv",
        "These counts are model-derived, not trial data: they are the analytic model's "
        "expectations at the optimum that Nicolai and Dekker publish for the HIP trial.",
    ),
    "cnbss2": (
        "cnbss2.csv",
        "Counts of the second Canadian National Breast Screening Study, by Miller et al. (1992), "
        "as tabulated by Ryser et al. (2019).",
    ),
}


class Cell(NamedTuple):
    """The cancers `observed` among `women`, at a screen or in an interval after a negative one."""

    kind: str
    screen: int
    from_year: float
    to_year: float
    women: int
    observed: float

    @property
    def name(self) -> str:
        """The response's name, such as screen_1, interval_1_0_1 or interval_1_0p5_1."""
        years = (self.from_year, self.to_year) if self.kind == "interval" else ()
        parts = [np.format_float_positional(year, trim="-").replace(".", "p") for year in years]
        return "_".join([self.kind, str(self.screen), *parts])

    def overlaps(self, other: "Cell") -> bool:
        if (self.kind, self.screen) != (other.kind, other.screen):
            return False
        shared = min(self.to_year, other.to_year) - max(self.from_year, other.from_year)
        return self.kind == "screen" or shared > 0


def read_table(data: str | os.PathLike[str]) -> tuple[Cell, ...]:
    """The cells of "hip", "cnbss2" or a file: the screens in order, then the intervals."""
    lines: dict[Cell, int] = {}
    for row in read_rows(_locate(data), COLUMNS, whole=["women"]):
        cell = _read_cell(row)
        for earlier, line in lines.items():
            if cell.overlaps(earlier):
                fault = "is repeated from" if cell.name == earlier.name else "overlaps the one on"
                raise row.error(
                    f"the cell {cell.name} {fault} line {line}. Count each cancer in one row."
                )
        lines[cell] = row.line
    return tuple(sorted(lines, key=lambda cell: (cell.kind != "screen", cell)))


def describe_table(data: str | os.PathLike[str]) -> str:
    """Where the counts come from."""
    bundled = _bundled(data)
    return bundled[1] if bundled else f"Counts from {Path(data).name}."


def _bundled(data: object) -> tuple[str, str] | None:
    return _BUNDLED.get(data.lower()) if isinstance(data, str) else None


def _locate(data: str | os.PathLike[str]) -> Path:
    if bundled := _bundled(data):
        return Path(__file__).parent / "data" / bundled[0]
    if not isinstance(data, str | os.PathLike) or not os.path.exists(os.path.expanduser(data)):
        raise so.ProblemError(
            f"A table is {', '.join(map(repr, _BUNDLED))} or the path of a file, but there is "
            f"no table or file named {str(data)!r}. Check the name."
        )
    return Path(data).expanduser()


def _read_cell(row: Row) -> Cell:
    kind = keyword(row, "kind", ("screen", "interval"))
    screen, women, observed = row.number("screen"), row.number("women"), row.number("observed")
    if not (screen.is_integer() and 1 <= screen <= MOST_YEARS):
        raise row.refuse("screen", f"be a whole number from 1 to {MOST_YEARS}")
    if not (women.is_integer() and women >= 1):
        raise row.refuse("women", "be a whole number above 0, with no ambiguous thousands mark")
    if observed > women:
        raise row.refuse("observed", f"not exceed women ({women:.0f})")
    return Cell(kind, int(screen), *_read_years(row, kind), int(women), observed)


def _read_years(row: Row, kind: str) -> tuple[float, float]:
    if kind == "screen":
        for column in ("from_year", "to_year"):
            if not row.is_blank(column) and row.number(column) != 0:
                raise row.refuse(column, "be empty where the kind is 'screen'")
        return 0.0, 0.0
    start, end = row.number("from_year"), row.number("to_year")
    if not start < end <= MOST_YEARS:
        raise row.refuse("to_year", f"be above from_year ({start:g}) and at most {MOST_YEARS}")
    return start, end
