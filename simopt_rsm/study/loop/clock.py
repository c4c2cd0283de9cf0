"""A call's time limit. It is checked as each run ends, and by an alarm if none does."""

import contextlib
import math
import sys
import time
import traceback
from functools import partial

from simopt_rsm.oracle.gate import Gate
from simopt_rsm.validation import POSITIVE
from simopt_rsm.workers.alarm import alarm, is_alarm_free

# The search leaves time for so many final runs or seconds, but no more than this share of it all.
_FINAL_RUNS, _FINAL_SECONDS, _MOST_FINAL_SHARE = 40, 1.0, 0.15
# The alarm ticks after this share of the time, and spares work that is younger than the grace.
_QUIET_SHARE, _TICK, _GRACE = 0.8, 0.1, 0.5


class TimeUp(BaseException):
    """This part of the study must end. It is not an `Exception`, which a model might catch."""


class Clock:
    def __init__(self, limit: float | None) -> None:
        POSITIVE.or_none().check("time_limit", limit)
        self.limit, self.closing = limit, False
        self.pace = 0.0  # Seconds a run, the library's own work included.
        self._first = self._heard = time.monotonic()
        self._end, self._parts, self._runs = self._first + (limit or math.inf), 1, 0

    def share(self, parts: int) -> "Clock":
        """A clock for the first of so many `parts`, which share what its first run leaves."""
        part = Clock(self.limit)
        part._end, part._parts = self._end, parts
        return part

    def keep_back(self, factor: float) -> None:
        """End earlier, by `factor` times the time so far, or by half of what is left."""
        now = time.monotonic()
        self._end -= min(factor * (now - self._first), (self._end - now) / 2)

    def govern(self, gate: Gate) -> None:
        gate.listeners.append(self.count_run)
        gate.around_batch = self.watching

    def watching(self) -> contextlib.AbstractContextManager[None]:
        """A block that `TimeUp` may end anywhere, as Ctrl-C may."""
        if not (self.limit and is_alarm_free()):
            return contextlib.nullcontext()
        quiet = max(_TICK, _QUIET_SHARE * (self._end - time.monotonic()) / self._parts)
        return alarm(quiet, partial(self._ring, _imports()), _TICK)

    @property
    def _due(self) -> float:
        """When the part of the study that is under way must end."""
        wanted = max(_FINAL_RUNS * self.pace, _FINAL_SECONDS)
        kept = max(2 * self.pace, min(wanted, _MOST_FINAL_SHARE * (self._end - self._first)))
        return self._end if self.closing else self._end - kept

    def count_run(self) -> None:
        self._heard = now = time.monotonic()
        if not self._runs:  # The first has paid for workers and imports, so it says little.
            self._first, self._end, self._parts = now, now + (self._end - now) / self._parts, 1
        self.pace, self._runs = (now - self._first) / max(1, self._runs), self._runs + 1
        if now + self.pace > self._due:
            raise TimeUp

    def _ring(self, imports: int, *_: object) -> None:
        is_late = (now := time.monotonic()) > max(self._due, self._heard + _GRACE)
        if is_late and _imports() <= imports:  # A module that is cut short may never load again.
            self._heard = now
            raise TimeUp


def _imports() -> int:
    """How deep in imports the running code is."""
    return sum(
        "<frozen importlib" in f.f_code.co_filename
        for f, _ in traceback.walk_stack(sys._getframe())
    )
