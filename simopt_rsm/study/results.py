"""What a search hands back."""

import os
import platform
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, Literal

import attrs
import numpy as np
import scipy
import simpy

from simopt_rsm.certificate.verdict import Certificate, LimitState
from simopt_rsm.display import Displayed
from simopt_rsm.oracle.runs import Run
from simopt_rsm.plain import plain
from simopt_rsm.problem.decisions import Decision, Point
from simopt_rsm.problem.goal import Goal
from simopt_rsm.surface.intervals import Estimate
from simopt_rsm.version import __version__

if TYPE_CHECKING:
    from matplotlib.axes import Axes

StopReason = Literal["certified", "budget", "converged", "interrupted"]
_BULKY = {"in_dict": False}


def current_versions() -> dict[str, str]:
    """The software on which a seed's results depend."""
    packages = {"simpy": simpy.__version__, "numpy": np.__version__, "scipy": scipy.__version__}
    return {"simopt-rsm": __version__, "Python": platform.python_version(), **packages}


def _described(settings: Mapping[str, object]) -> dict[str, object]:
    """Numbers and text as they are, and anything else by its type, since it may be of any size."""
    simple = int | float | str | np.integer | np.floating | None
    return {
        name: plain(value) if isinstance(value, simple) else f"<{type(value).__name__}>"
        for name, value in settings.items()
    }


@attrs.frozen
class Step:
    """The search's best point after `runs` runs, with its own estimate of the objective there."""

    runs: int
    x: Point
    estimate: float


@attrs.frozen
class Setup:
    """What was asked: enough to describe a study and to repeat it.

    `settings` describes the other parameters that `fix` has set. The command line adds its own
    `command`, and any `note` that must go wherever the figures go.
    """

    model: str
    decisions: Mapping[str, Decision]
    pinned: Mapping[str, float]
    goal: Goal
    start: Point
    solver: str
    budget: int
    seed: int
    alpha: float
    options: Mapping[str, object]
    settings: Mapping[str, object] = attrs.field(factory=dict, converter=_described)
    versions: Mapping[str, str] = attrs.field(factory=current_versions)
    command: str = ""
    note: str = ""


@attrs.frozen(repr=False)
class Result(Displayed):
    """The answer `x`, and what runs that played no part in choosing it say about it.

    `gain` is the objective's improvement over the start, or None if the budget left no runs for
    it. `constraints` has each limit's state, by its text. `log` holds every run.
    """

    x: Point
    objective: Estimate
    responses: Mapping[str, Estimate]
    feasible: bool
    certificate: Certificate | None
    runs: int
    stop_reason: StopReason
    history: tuple[Step, ...]
    gain: Estimate | None
    constraints: Mapping[str, LimitState]
    setup: Setup = attrs.field(metadata=_BULKY)
    log: tuple[Run, ...] = attrs.field(metadata=_BULKY)

    @property
    def failures(self) -> tuple[Run, ...]:
        """The runs that failed under `on_error="avoid"`."""
        return tuple(run for run in self.log if run.failure)

    def to_dict(self) -> dict[str, Any]:
        """The result as plain data for JSON. A number that isn't finite becomes None."""
        names = [f.name for f in attrs.fields(type(self)) if f.metadata.get("in_dict", True)]
        failures = [{"x": r.x, "seed": r.seed, "reason": r.failure} for r in self.failures]
        return {name: plain(getattr(self, name)) for name in names} | {"failures": plain(failures)}

    def to_records(self) -> list[dict[str, Any]]:
        """Every run as a flat dict, ready for `pandas.DataFrame`."""
        from simopt_rsm.report import records

        return records.to_records(self.log)

    def save_csv(self, path: str | os.PathLike[str]) -> None:
        """Write every run as a row of a CSV file."""
        from simopt_rsm.report import records

        records.save_csv(self.log, path)

    def save_report(self, path: str | os.PathLike[str]) -> None:
        """Write one HTML file with the answer, the verdict, the plots and how to repeat it all."""
        from simopt_rsm.report import page

        page.save_result(self, path)

    def plot_progress(self, ax: "Axes | None" = None) -> "Axes":
        """The objective at the search's best point, against the runs used."""
        from simopt_rsm.report import plots

        return plots.progress(self, ax)

    def plot_slices(self, *names: str, ax: "Axes | Iterable[Axes] | None" = None) -> "list[Axes]":
        """The objective along each named decision (by default all), with the rest at the answer."""
        from simopt_rsm.report import plots

        return plots.slices(self, names, ax)

    def plot_contour(self, *names: str, ax: "Axes | None" = None) -> "Axes":
        """The objective over two decisions, with the limits and the search's path."""
        from simopt_rsm.report import contour

        return contour.contour(self, names, ax)


@attrs.frozen(repr=False)
class Calibration(Result):
    """A `Result` whose objective is the chi-square between `observed` and the `fitted` means.

    `intervals` cover each parameter's true value, given the sampling error of both the data and
    the simulation. `standard_errors` has those two parts, as "data" and "simulation".
    """

    intervals: Mapping[str, Estimate]
    standard_errors: Mapping[str, Mapping[str, float]]
    fitted: Mapping[str, Estimate]
    observed: Mapping[str, float]
    chi_square: float

    def plot_fit(self, ax: "Axes | None" = None) -> "Axes":
        """Each cell's fitted count against the observed one."""
        from simopt_rsm.report import plots

        return plots.fit(self, ax)
