"""How far a run's clock goes."""

import dis
import functools
import itertools
import math
from types import CodeType
from typing import Any, cast

import attrs
import simpy
from simpy.resources.base import Get, Put

from simopt_rsm.simulation.measures.collecting import Measures
from simopt_rsm.simulation.processes import Initialize, Processes, arrival_names
from simopt_rsm.simulation.responses import UnusableRun

# With no end in sight, a run is taken to be endless after this many events. `until` lifts it.
MOST_OPEN_ENDED_EVENTS = 10_000_000
_MOST_CLOSING_EVENTS = 100_000


@attrs.define
class Clock:
    """Runs the environment that the library supplied. `_awaited` is a process's latest event."""

    env: simpy.Environment
    until: float | None
    measures: Measures
    processes: Processes
    _awaited: Any = None
    _is_cut_off: bool = False

    def run(self) -> None:
        """To `until`, or else until nothing is left to happen."""
        if self.until is None:
            self._run_out(None)
        else:
            self.env.run(self.until)

    def run_process(self, process: simpy.Process) -> tuple[object, dict[str, float]]:
        """What the model's process returns, and the measures at the run's end."""
        returns = _returns(getattr(process._generator, "gi_code", None))
        if self.until is not None:
            self._step_to(self.until, process)
            if process.is_alive and (measured := self._at_until(process, self.until, returns)):
                self._is_cut_off = True
                return None, measured
        elif returns:
            self._run_out(process)
        if process.is_alive:
            raise self._unended(returns)
        if not process.ok:
            raise cast(BaseException, process.value)
        if isinstance(process.value, simpy.Process):
            return self.run_process(process.value)
        if self.until is None or self.env.now < self.until:
            self._see_out(process)
        return process.value, self.measures.read()

    def finish_instant(self) -> None:
        """A failure at this very instant is yet to be raised."""
        for _ in range(_MOST_CLOSING_EVENTS):
            if self._is_cut_off or self.env.peek() > self.env.now:
                break
            self.env.step()

    def _at_until(
        self, process: simpy.Process, until: float, returns: frozenset[bool]
    ) -> dict[str, float] | None:
        """The measures of a process that `until` cuts off. None if it ends, or has to."""
        # With no event left, a worker may be idle. One that waits for a sign of the end is stuck.
        is_idle = isinstance(process.target, Get | Put | simpy.Process | simpy.Timeout)
        if returns and self.env.peek() == math.inf and (True in returns or not is_idle):
            return None
        if self.env.now < until:
            self.env.run(until)
        measured = self.measures.read()
        if not returns:  # SimPy leaves out the events at `until`, and no return can be among them.
            return measured
        self._step_to(math.nextafter(until, math.inf), process)
        if True not in returns or not process.is_alive:
            return measured if process.is_alive else None
        if not arrival_names(process):
            return None
        # A source under `while env.now < until` wakes once more, and then gives its responses.
        pause = process.target
        while isinstance(pause, simpy.Timeout) and pause.callbacks and self.env.peek() < math.inf:
            self.env.step()
        if not process.is_alive:
            return None
        self.measures.doubts["cut off"] = (
            f"until={until:g} came before the model's process reached its return, so the run has "
            "only its measures. For the responses that it returns, raise until or end its loop."
        )
        return measured

    def _see_out(self, process: simpy.Process) -> None:
        """Let the last arrivals finish if the model leaves the end to `until`, or else say so."""
        env, until, awaited = self.env, self.until, self._awaited
        # One that waited for an event of its own, or for its customers, chose its end.
        is_paced = isinstance(awaited, simpy.Timeout | Put)
        waited_for = [x for x in getattr(awaited, "_events", [awaited]) if x and x.triggered]
        inside = self.processes.arrivals_of([process] if is_paced else waited_for)
        if process.value is None and until is not None:
            for each in inside:
                self._step_to(until, each)
            if any(each.is_alive for each in inside) and env.now < until:
                env.run(until)
            others = any(each.is_alive for each in self.processes.unfinished)
            if (is_paced or inside) and others and env.now < until and env.peek() < until:
                self.measures.doubts["early end"] = (
                    f"The model's process returned, so the run ended at time {env.now:g} with "
                    f"others still at work, though until={until:g}. To run to until, end it with "
                    f"yield env.timeout({until:g} - env.now). If that end is meant, remove until."
                )
        # What is only under way, such as an order, is no sign of a mistake in a model's own sums.
        elif any(
            process.value is None or not isinstance(each.target, simpy.Timeout | Initialize)
            for each in inside
        ):
            self.measures.doubts["dropped"] = (
                f"The run ended with its source of arrivals, at time {env.now:g}, and dropped "
                f"{len(inside):,} still inside. To let them finish, yield env.all_of(their "
                "processes) before the return. For a run of fixed length, start the source with "
                "env.process(...) and yield env.timeout(length)."
            )

    def _step_to(self, end: float, process: simpy.Process) -> None:
        """Step until `process` ends, or the next event is at `end` or later."""
        env = self.env
        while process.is_alive and env.peek() < end:
            self._awaited = process._target
            env.step()

    def _run_out(self, process: simpy.Process | None) -> None:
        """Step until `process` ends or no events are left. One at an infinite time never comes."""
        env, earlier = self.env, None
        for count in itertools.count(1):
            if env.peek() == math.inf or (process and not process.is_alive):
                return
            self._awaited = target = process and process._target
            if count % (MOST_OPEN_ENDED_EVENTS // 2) == 0:
                # A process that sits in one timeout has an end in sight, however busy the run is.
                is_due = target is earlier and isinstance(target, simpy.Timeout)
                if count >= MOST_OPEN_ENDED_EVENTS and not is_due:
                    raise UnusableRun(
                        f"it never ended: {count:,} events had passed by time {env.now:g}. "
                        "Give so.model(..., until=time), the latest time at which a run may end"
                    )
                earlier = target
            env.step()

    def _unended(self, returns: frozenset[bool]) -> UnusableRun:
        if not returns:
            return UnusableRun(
                "its process never ends, since it loops without a return. Give so.model(..., "
                "until=time) and measure it with so.watch or so.record. Or start the loop with "
                "env.process(...), yield env.timeout(duration), then return the responses"
            )
        is_stuck = self.env.peek() == math.inf
        cause = "no events were left" if is_stuck else f"until={self.until} came first"
        return UnusableRun(
            f"its process never ended: at time {self.env.now:g} it was still waiting, and {cause}. "
            "Make it reach its return, for example after yield env.timeout(duration). A process "
            "that returns nothing may go on for ever, if so.watch or so.record measures it"
        )


@functools.lru_cache(maxsize=64)
def _returns(code: CodeType | None) -> frozenset[bool]:
    """For each way out of a function, whether it gives a value: what a cut at `until` may lose."""
    if code is None:
        return frozenset([True])
    return frozenset(
        not ("_CONST" in source.opname and source.argval is None)
        for before, step in itertools.pairwise(dis.get_instructions(code))
        if (source := {"RETURN_VALUE": before, "RETURN_CONST": step}.get(step.opname))
    )
