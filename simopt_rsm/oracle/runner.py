"""Where runs are made."""

from collections.abc import Generator, Sequence
from typing import Protocol, TypeAlias

import attrs

from simopt_rsm.oracle.capture import Capture
from simopt_rsm.oracle.model import Model
from simopt_rsm.oracle.runs import Job, Outcome, attempt

Outcomes: TypeAlias = Generator[tuple[int, Outcome], None, None]


class Runner(Protocol):
    def __call__(self, jobs: Sequence[Job]) -> Outcomes:
        """Each job's index with its outcome, as the runs end and in any order."""


@attrs.frozen
class InProcess:
    """Makes runs one after another, here."""

    model: Model

    def __call__(self, jobs: Sequence[Job]) -> Outcomes:
        for index, job in enumerate(jobs):
            yield index, attempt(self.model.simulate, job, Capture())
