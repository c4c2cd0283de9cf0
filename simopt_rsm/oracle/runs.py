"""A run as data: what was asked for, and what came of it."""

import time
import traceback
from collections.abc import Callable
from pathlib import Path

import attrs

from simopt_rsm.errors import ModelError
from simopt_rsm.oracle.responses import UnusableRun
from simopt_rsm.problem.decisions import Point


@attrs.frozen
class Job:
    """A run to make."""

    x: Point
    seed: int


@attrs.frozen
class Failure:
    """Why a run failed. `exception` is there only in the process that made the run."""

    reason: str
    traceback: str = ""
    printed: str = ""
    exception: BaseException | None = attrs.field(default=None, eq=False)

    def error(self, job: Job) -> ModelError:
        parts = [
            f"The model failed at {job.x} with seed {job.seed}: {self.reason}",
            f"To repeat it: model.run({job.x}, seed={job.seed})",
            self.traceback,
            self.printed and f"The run's last output:\n{self.printed}",
        ]
        return ModelError("\n".join(part.rstrip() for part in parts if part), job.x, job.seed)


@attrs.frozen
class Outcome:
    """What one call of the model gave, whatever the goal."""

    responses: dict[str, float]
    failure: Failure | None = None
    seconds: float = attrs.field(default=0.0, eq=False)


@attrs.frozen
class Run:
    """A finished run of a study. `failure` says why it can't be used, and is None if it can."""

    purpose: str
    x: Point
    seed: int
    responses: dict[str, float]
    failure: str | None = None
    seconds: float = attrs.field(default=0.0, eq=False)


def attempt(simulate: Callable[[Point, int], dict[str, float]], job: Job) -> Outcome:
    """Make one run, and turn whatever goes wrong in it into a `Failure`."""
    began = time.perf_counter()
    try:
        return Outcome(simulate(job.x, job.seed), None, time.perf_counter() - began)
    except UnusableRun as problem:
        failure = Failure(f"{problem}.")
    except (Exception, SystemExit) as problem:
        original = _original(problem)
        reason = f"{type(original).__name__}: {original}"
        failure = Failure(reason, _own_traceback(original), exception=original)
    return Outcome({}, failure, time.perf_counter() - began)


def _original(problem: BaseException) -> BaseException:
    """SimPy raises a copy of a process's exception. The user's lines are in the original."""
    while (
        type(cause := problem.__cause__) is type(problem) and cause and cause.args == problem.args
    ):
        problem = cause
    return problem


def _own_traceback(problem: BaseException) -> str:
    summary = traceback.TracebackException.from_exception(problem)
    oracle = Path(__file__).parent
    summary.stack[:] = [
        frame
        for frame in summary.stack
        if (folder := Path(frame.filename).parent) != oracle and folder.name != "simpy"
    ]
    return "".join(summary.format())
