"""A run as data: what was asked for, and what came of it."""

import contextlib
import operator
import time
import traceback
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from pathlib import Path
from typing import TypeAlias

import attrs
import numpy as np

from simopt_rsm.arrays import Floats
from simopt_rsm.errors import ModelError, brief
from simopt_rsm.problem.points import Point
from simopt_rsm.simulation.capture import Capture
from simopt_rsm.simulation.course import Course
from simopt_rsm.simulation.doubts import Doubts
from simopt_rsm.simulation.responses import UnusableRun, is_usable, lacking
from simopt_rsm.simulation.streams import TURN

# All that the layers above need of a model: a job in, and an outcome's parts out.
Named: TypeAlias = dict[str, float]
Parts: TypeAlias = tuple[Named, dict[str, str], str, Course | None, Doubts, Named]
Simulate: TypeAlias = Callable[["Job"], Parts]


@attrs.frozen
class Job:
    """A run to make. A batch of jobs that are `in_turn` is made in order, in one process.

    It is tried `retries` more times while it fails or lacks a usable `needed` response. Its
    measures' course over time is kept in so many `steps`, and its draws are summed for `controls`.
    """

    x: Point
    seed: int
    in_turn: bool = False
    retries: int = 0
    needed: Collection[str] = ()
    steps: int = 0
    controls: bool = False

    def deserves_retry(self, outcome: "Outcome", tries: int) -> bool:
        lacks = (lacking(outcome.responses, outcome.others, name) for name in self.needed)
        return tries <= self.retries and bool(outcome.failure or any(lacks))


@attrs.frozen
class Failure:
    """Why a run failed. `timeout` is the limit that ended it, if one did.

    `exception` is there only in the process that made the run.
    """

    reason: str
    traceback: str = ""
    timeout: float | None = None
    exception: BaseException | None = attrs.field(default=None, eq=False)

    def error(self, job: Job, printed: str = "") -> ModelError:
        parts = [
            f"The model failed at {job.x} with seed {job.seed}: {self.reason}",
            f"To repeat it: model.run({job.x}, seed={job.seed})",
            self.traceback,
            printed and f"The run's last output:\n{printed}",
        ]
        return ModelError("\n".join(part.rstrip() for part in parts if part), job.x, job.seed)


@attrs.frozen
class Outcome:
    """What one call of the model gave, whatever the goal. `printed` is kept if it went badly.

    `others` has the type of each entry that was no number. `chance` is what `Draws` saw, if known.
    There is a `course` if the library saw the run's clock. A journal keeps no `doubts`.
    """

    responses: dict[str, float]
    failure: Failure | None = None
    seconds: float = attrs.field(default=0.0, eq=False)
    printed: str = ""
    others: dict[str, str] = attrs.field(factory=dict)
    chance: str | None = None
    course: Course | None = attrs.field(default=None, eq=False)
    doubts: Doubts = attrs.field(factory=dict, eq=False)
    controls: Mapping[str, float] = attrs.field(factory=dict, eq=False)

    def has_steps(self, steps: int) -> bool:
        return not steps or self.course is None or self.course.has_steps(steps)

    def portable(self) -> "Outcome":
        """Without the exception, which another process may be unable to load."""
        if self.failure is None:
            return self
        return attrs.evolve(self, failure=attrs.evolve(self.failure, exception=None))


@attrs.frozen
class Run:
    """A finished run of a study. `failure` says why it can't be used, and is None if it can.

    `controls` are sums of its centred draws, each of mean 0. They are empty if unknown.
    """

    purpose: str
    x: Point
    seed: int
    responses: dict[str, float]
    failure: str | None = None
    seconds: float = attrs.field(default=0.0, eq=False)
    course: Course | None = attrs.field(default=None, eq=False, repr=False)
    controls: Mapping[str, float] = attrs.field(factory=dict, eq=False, repr=False)


def response_samples(runs: Sequence[Run]) -> dict[str, Floats]:
    """Each response's values over `runs`, with NaN wherever a run gave no finite number."""
    names = dict.fromkeys(name for run in runs for name in run.responses)
    columns = {name: np.array([run.responses.get(name, np.nan) for run in runs]) for name in names}
    return {name: np.where(np.isfinite(each), each, np.nan) for name, each in columns.items()}


def attempt(simulate: Simulate, job: Job, capture: Capture | None = None) -> Outcome:
    """Make one run, and turn whatever goes wrong in it into a `Failure`."""
    responses: dict[str, float] = {}
    others: dict[str, str] = {}
    doubts: Doubts = {}
    controls: Named = {}
    chance = course = failure = None
    with TURN, capture or contextlib.nullcontext():
        began = time.perf_counter()
        try:
            responses, others, chance, course, doubts, controls = simulate(job)
        except UnusableRun as problem:
            failure = Failure(f"{problem}.")
        except (Exception, SystemExit) as problem:
            original = _original(problem)
            reason = brief(f"{type(original).__name__}: {_message(original)}")
            failure = Failure(reason, brief(_own_traceback(original)), exception=original)
        seconds = time.perf_counter() - began
    went_badly = failure or not all(map(is_usable, responses.values()))
    printed = capture.tail() if capture and went_badly else ""
    return Outcome(responses, failure, seconds, printed, others, chance, course, doubts, controls)


def own_frames(frames: Iterable[traceback.FrameSummary]) -> list[traceback.FrameSummary]:
    """The frames that are neither ours nor SimPy's."""
    ours = Path(__file__).parent
    return [
        frame
        for frame in frames
        if not (folder := Path(frame.filename).parent).is_relative_to(ours)
        and folder.name != "simpy"
    ]


def _original(problem: BaseException) -> BaseException:
    """SimPy raises a copy of a process's exception. The user's lines are in the original."""
    seen = {id(problem)}
    while type(cause := problem.__cause__) is type(problem) and id(cause) not in seen:
        if cause is None or not all(map(operator.is_, cause.args, problem.args)):
            break
        seen.add(id(problem := cause))
    return problem


def _message(problem: BaseException) -> str:
    with contextlib.suppress(Exception):
        return str(problem)
    return repr(problem.args)


def _own_traceback(problem: BaseException) -> str:
    summary = traceback.TracebackException.from_exception(problem)
    summary.stack[:] = own_frames(summary.stack)
    return "".join(summary.format())
