"""Where runs are made."""

import contextlib
import itertools
import math
from collections.abc import Generator, Iterator, Sequence
from typing import Protocol, TypeAlias

import attrs

from simopt_rsm.simulation.capture import Capture
from simopt_rsm.simulation.doubts import Teller
from simopt_rsm.simulation.runs import Failure, Job, Outcome, Simulate, attempt

Outcomes: TypeAlias = Generator[tuple[int, Outcome], None, None]


class Runner(Protocol):
    def __call__(self, jobs: Sequence[Job]) -> Outcomes:
        """Each job's index with its outcome, as the runs end and in any order."""


@attrs.frozen
class InProcess:
    """Makes runs one after another, here."""

    simulate: Simulate

    def __call__(self, jobs: Sequence[Job]) -> Outcomes:
        for index, job in enumerate(jobs):
            for tries in itertools.count(1):
                outcome = attempt(self.simulate, job, Capture())
                if not job.deserves_retry(outcome, tries):
                    break
            yield index, outcome


@contextlib.contextmanager
def telling_doubts(runner: Runner) -> Iterator[Runner]:
    """The same runner, which warns here of what its runs doubt, wherever they are made."""
    teller = Teller()

    def telling(jobs: Sequence[Job]) -> Outcomes:
        with contextlib.closing(runner(jobs)) as outcomes:
            for index, outcome in outcomes:
                teller.note(jobs[index].x, outcome.doubts)
                yield index, outcome

    yield telling
    teller.finish()


def timed_out(timeout: float, stack: str = "", printed: str = "") -> Outcome:
    reason = (
        f"it was still running after timeout={timeout:g} seconds. Look for a loop that never "
        'ends, raise the timeout, or pass on_error="avoid" to steer away from such points.'
    )
    return Outcome({}, Failure(reason, stack, timeout), timeout, printed)


@attrs.define
class Pace:
    """Groups short runs into chunks of about `seconds`, so that sending them pays."""

    seconds: float
    _typical: float = attrs.field(default=math.inf, init=False)

    @property
    def is_known(self) -> bool:
        return self._typical < math.inf

    def note(self, seconds: float) -> None:
        """Learn from one run's time. A slow run counts at once, and fast ones only by degrees."""
        earlier = self._typical if self.is_known else seconds
        self._typical = max(seconds, (9 * earlier + seconds) / 10)

    def chunk(self, waiting: int, workers: int) -> int:
        """How many runs to send together, leaving enough for all workers to finish level."""
        share = math.ceil(waiting / (2 * workers))
        return max(1, min(share, int(self.seconds / max(self._typical, 1e-6))))
