"""Where runs are made."""

from collections.abc import Iterator, Sequence
from typing import Protocol

import attrs

from simopt_rsm.oracle.model import Model
from simopt_rsm.oracle.runs import Job, Outcome, attempt


class Runner(Protocol):
    def __call__(self, jobs: Sequence[Job]) -> Iterator[tuple[int, Outcome]]:
        """Each job's index with its outcome, as the runs end and in any order."""


@attrs.frozen
class InProcess:
    """Makes runs one after another, here."""

    model: Model

    def __call__(self, jobs: Sequence[Job]) -> Iterator[tuple[int, Outcome]]:
        for index, job in enumerate(jobs):
            yield index, attempt(self.model.simulate, job)
