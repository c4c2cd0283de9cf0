"""Day and Walter's (1984) model of breast-cancer screening, as in Nicolai and Dekker, 4.1."""

import os
from collections.abc import Generator, Sequence
from typing import Any, NamedTuple

import numpy as np
import simpy
from numpy.typing import NDArray

import simopt_rsm as so

from .screening_table import Cell, describe_table, read_table

HIP_CELLS = read_table("hip")


@so.model(
    {
        # Each starts in the middle of its range.
        "incidence": so.Real(0.0005, 0.01, start=0.00525, log=True),
        "sojourn_rate": so.Real(0.1, 2, start=1.05, log=True),
        "sensitivity": so.Real(0.4, 1),
    }
)
def screening(
    env: simpy.Environment,
    streams: dict[str, np.random.Generator],
    incidence: float,
    sojourn_rate: float,
    sensitivity: float,
    cells: Sequence[Cell] = HIP_CELLS,
    histories: int = 50_000,
    stratified: bool = True,
) -> Generator[simpy.Event, Any, dict[str, float]]:
    """Each cell's count of cancers, scaled to its number of women. Screen k is held in year k.

    A cancer becomes detectable at the rate `incidence` (J), and then surfaces clinically at the
    rate `sojourn_rate` (λ). In between, a screen finds it with the chance `sensitivity` (φ).
    """
    screens = max(cell.screen for cell in cells)
    years = max(cell.screen + cell.to_year for cell in cells)

    # A woman's draws are hers whatever the parameters are. Those at one end of the scale of risk
    # fall ill during the study, and those at the other already have a detectable cancer.
    risk, timing, pace, luck = life_draws(streams["women"], histories, stratified)
    prevalent = risk > 1 - incidence / sojourn_rate
    onsets = np.where(prevalent, 0, years * timing)
    ill = np.flatnonzero(prevalent | (risk < incidence * years))
    ill = ill[np.argsort(onsets[ill])]
    gaps = np.diff(onsets[ill], prepend=0)
    sojourns = -np.log1p(-pace[ill]) / sojourn_rate
    luck = luck[ill]

    detectable: set[int] = set()
    found_at = np.full(len(ill), np.inf)
    surfaced_at = np.full(len(ill), np.inf)

    def cancer(woman: int, sojourn: float) -> Generator[simpy.Event, Any, None]:
        detectable.add(woman)
        yield env.timeout(sojourn)
        detectable.discard(woman)
        # Noted even if a screen found it: this is her fate had she stopped attending sooner.
        surfaced_at[woman] = env.now

    def new_cancers() -> Generator[simpy.Event, Any, None]:
        for woman, (gap, sojourn) in enumerate(zip(gaps.tolist(), sojourns.tolist(), strict=True)):
            yield env.timeout(gap)
            env.process(cancer(woman, sojourn))

    env.process(new_cancers())
    for screen in range(1, screens + 1):
        yield env.timeout(1)
        for woman in list(detectable):
            if luck[woman] < sensitivity:
                found_at[woman] = screen
                detectable.remove(woman)
            else:  # Given the miss, this is uniform again, and serves for her next screen.
                luck[woman] = (luck[woman] - sensitivity) / (1 - sensitivity)
    yield env.timeout(years - env.now)

    def cases(cell: Cell) -> int:
        if cell.kind == "screen":
            return int(np.sum(found_at == cell.screen))
        since = surfaced_at[found_at > cell.screen] - cell.screen
        return int(np.sum((cell.from_year <= since) & (since < cell.to_year)))

    return {cell.name: cases(cell) * cell.women / histories for cell in cells}


def life_draws(rng: np.random.Generator, women: int, stratified: bool) -> NDArray[np.float64]:
    """Four independent uniform draws for each woman, one column a woman.

    Stratified draws are a lattice with a random shift. Each woman's are as random as before, so
    no mean changes, but together they cover the possible lives evenly and the counts vary less.
    """
    if not stratified:
        return rng.random((4, women))
    root = 1.2207440846057595  # Of x**4 = x + 1, the golden ratio's kin for three dimensions.
    strides = [1 / women, root**-1, root**-2, root**-3]
    lattice = rng.random((4, 1)) + np.outer(strides, np.arange(women))
    return np.asarray(lattice - np.floor(lattice))


class Fit(NamedTuple):
    """The arguments for `so.calibrate`, and a note on where the counts come from."""

    model: so.Model
    observed: dict[str, float]
    note: str


def calibration(data: str | os.PathLike[str] = "hip") -> Fit:
    """The model and the counts for a table: "hip", "cnbss2" or the path of a CSV file."""
    cells = read_table(data)
    observed = {cell.name: cell.observed for cell in cells}
    return Fit(screening.fix(cells=cells), observed, describe_table(data))
