"""Signs that a run is not what its author meant. They travel with it, and are told once a study."""

from collections import Counter
from collections.abc import Mapping
from typing import TypeAlias

from simopt_rsm.errors import warn
from simopt_rsm.problem.points import Point

# A message for each cause.
Doubts: TypeAlias = dict[str, str]
# Any search tries some overloaded plans, so this cause is told only of the plans that it ran most.
GROWING = "growing"
# A steady queue ends longer than it began in under half of its runs.
_MOST_RUNS = 2 / 3


class Teller:
    """Warns of each cause once. Call `finish` after the last run."""

    def __init__(self) -> None:
        self._told: set[str] = set()
        self._runs: Counter[str] = Counter()
        self._growing: dict[str, list[str]] = {}

    def note(self, x: Point, doubts: Mapping[str, str]) -> None:
        self._runs[point := str(x)] += 1
        for cause, message in doubts.items():
            if cause == GROWING:
                self._growing.setdefault(point, []).append(f"At {x}: {message}" if x else message)
            elif cause not in self._told:
                self._told.add(cause)
                warn(message)

    def finish(self) -> None:
        most = max(self._runs.values(), default=0)
        if most == 1 < len(self._runs):  # No plan stands out.
            return
        for point, messages in self._growing.items():
            if self._runs[point] == most and len(messages) > _MOST_RUNS * most:
                warn(messages[0])
                return
