"""Day and Walter's expected counts, which the screening simulation should match."""

import math
from collections.abc import Mapping, Sequence

from .screening_table import Cell


def expected_counts(x: Mapping[str, float], cells: Sequence[Cell]) -> dict[str, float]:
    """The mean of each of the simulation's responses at `x`."""
    return {cell.name: cell.women * _cases_a_woman(cell, **x) for cell in cells}


def chi_square(x: Mapping[str, float], cells: Sequence[Cell]) -> float:
    """Pearson's distance from the observed to the expected counts: Nicolai and Dekker's f."""
    expected = expected_counts(x, cells)
    return sum((cell.observed - expected[cell.name]) ** 2 / expected[cell.name] for cell in cells)


def _cases_a_woman(cell: Cell, incidence: float, sojourn_rate: float, sensitivity: float) -> float:
    """Prevalence starts at J/λ. Each screen cuts it, and it then grows back at the rate λ."""
    steady = incidence / sojourn_rate
    prevalence = steady
    for _ in range(cell.screen - 1):
        prevalence = steady - (steady - (1 - sensitivity) * prevalence) * math.exp(-sojourn_rate)
    if cell.kind == "screen":
        return sensitivity * prevalence
    shortfall = steady - (1 - sensitivity) * prevalence
    regrowth = math.exp(-sojourn_rate * cell.from_year) - math.exp(-sojourn_rate * cell.to_year)
    return incidence * (cell.to_year - cell.from_year) - shortfall * regrowth
