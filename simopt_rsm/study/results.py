"""What a search hands back."""

from collections.abc import Mapping
from typing import Any, Literal

import attrs

from simopt_rsm.certificate.verdict import Certificate, LimitState
from simopt_rsm.oracle.runs import Run
from simopt_rsm.plain import plain
from simopt_rsm.problem.decisions import Decision, Point
from simopt_rsm.problem.goal import Goal
from simopt_rsm.surface.intervals import Estimate

StopReason = Literal["certified", "budget", "converged", "interrupted"]
_BULKY = {"in_dict": False}


@attrs.frozen
class Step:
    """The search's best point after `runs` runs, with its own estimate of the objective there."""

    runs: int
    x: Point
    estimate: float


@attrs.frozen
class Setup:
    """What was asked: enough to describe a study and to repeat it."""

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


@attrs.frozen
class Result:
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
    history: tuple[Step, ...] = attrs.field(repr=False)
    gain: Estimate | None
    constraints: Mapping[str, LimitState]
    setup: Setup = attrs.field(repr=False, metadata=_BULKY)
    log: tuple[Run, ...] = attrs.field(repr=False, metadata=_BULKY)

    @property
    def failures(self) -> tuple[Run, ...]:
        """The runs that failed under `on_error="avoid"`."""
        return tuple(run for run in self.log if run.failure)

    def to_dict(self) -> dict[str, Any]:
        """The result as plain data for JSON. A number that isn't finite becomes None."""
        names = [f.name for f in attrs.fields(type(self)) if f.metadata.get("in_dict", True)]
        failures = [{"x": r.x, "seed": r.seed, "reason": r.failure} for r in self.failures]
        return {name: plain(getattr(self, name)) for name in names} | {"failures": plain(failures)}


@attrs.frozen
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
