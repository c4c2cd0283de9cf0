"""The log of one SimPy resource, container or store, and the measures that follow from it.

A request joins a queue and calls `_trigger_put` or `_trigger_get`. These offer the queue to
`_do_put` or `_do_get`, which alone change what is held. The wrappers go on the instance, so any
subclass works, and they make no event. What a model changes by hand passes none of them, and is
seen by a `look` before the clock moves on.
"""

import bisect
import contextlib
import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import simpy
from simpy.events import PENDING
from simpy.resources.base import Get, Put

from simopt_rsm.arrays import Floats
from simopt_rsm.simulation.course import NO_STEPS, Sums, areas, tallies
from simopt_rsm.simulation.doubts import GROWING, Doubts
from simopt_rsm.simulation.measures.stays import (
    lengths,
    mean_stay,
    never_cleared,
    pairs,
    time_spent,
)

# A source's responses, and its measures' sums over time. Both follow the order of its `suffixes`.
Reading = tuple[list[float], list[Sums]]


class Watch:
    """The waits in one of a resource's two queues, and its `holding` over time."""

    suffixes: tuple[str, ...]

    def __init__(self, resource: Any, name: str, timed: str, holding: Callable[[], float]) -> None:
        self.env: simpy.Environment = resource._env
        self.start = float(self.env.now)
        self.resource, self.name, self._holding = resource, name, holding
        self.doubts: Doubts = {}
        self._is_put = timed == "put"
        self._waiting: dict[Any, float] = {}
        self._left_out: set[Any] = set()
        self._gave_up: list[float] = []
        # Flat lists of pairs. A time in `_held` comes with the holding up to it.
        self._stays: list[float] = []
        self._held: list[float] = [self.start, holding()]
        self._looked_at, self._last_seen = 2, holding()
        self._catch_up()
        self._wrap(f"_trigger_{timed}", self._timing)

    def look(self) -> None:
        """Note the state in which this instant ends, whatever brought it about."""
        log, held = self._held, self._holding()
        if len(log) > self._looked_at:
            log[self._looked_at + 1] = self._last_seen
        elif held != self._last_seen:
            log += self.env._now, self._last_seen
        self._looked_at, self._last_seen = len(log), held
        queue = self.resource.put_queue if self._is_put else self.resource.get_queue
        if len(queue) != len(self._waiting):
            self._catch_up()

    def leave(self, request: Any) -> None:
        if (joined := self._waiting.pop(request, None)) is not None:
            if request in self._left_out:
                self._left_out.remove(request)
                return
            self._stays += joined, self.env._now
            if not request.triggered:
                self._gave_up.append(self.env._now)

    def leave_out(self, request: Any, is_break: bool) -> bool:
        """False if it is too late, as the request's wait is in the log."""
        if request in self._waiting:
            self._left_out.add(request)
            return True
        # One that was served at once can't be told from others that were, so any of them will do.
        stays, now = self._stays, self.env.now
        for place in range(len(stays) - 2, -1, -2):
            if stays[place + 1] < now or getattr(request, "usage_since", now) != now:
                break
            if stays[place] == now:
                del stays[place : place + 2]
                return True
        return False

    def _wrap(self, method: str, wrapper: Callable[[Any], Any]) -> None:
        setattr(self.resource, method, wrapper(getattr(self.resource, method)))

    def _catch_up(self) -> None:
        """Match the queue, however it came to be as it is."""
        queue = self.resource.put_queue if self._is_put else self.resource.get_queue
        present = set(queue)
        for request in [each for each in self._waiting if each not in present]:
            self.leave(request)
        if len(present) > len(self._waiting):
            self._waiting.update({x: self.env.now for x in queue if x not in self._waiting})

    def _timing(self, trigger: Callable[[Any], Any]) -> Callable[[Any], Any]:
        # This runs twice for each request, so it keeps to local names and calls little.
        env, resource, is_put, holding = self.env, self.resource, self._is_put, self._holding
        waiting, left_out = self._waiting, self._left_out
        note, note_stay = self._held.extend, self._stays.extend

        def timed(cause: Any) -> None:
            queue = resource.put_queue if is_put else resource.get_queue
            if not queue:
                if waiting:
                    self._catch_up()
                trigger(cause)
                return
            # Most requests join at the back and leave from the front, which needs no search.
            now, first, count, held = env._now, queue[0], len(queue), holding()
            waiting.setdefault(queue[-1], now)
            if count != len(waiting):
                self._catch_up()
            trigger(cause)
            if len(queue) != count:
                note((now, held))
                if first._value is not PENDING and first in waiting and first not in left_out:
                    note_stay((waiting.pop(first), now))
                if len(queue) != len(waiting):
                    self._catch_up()
            elif holding() != held:
                note((now, held))

        return timed

    def _log(self) -> tuple[Floats, Floats, Floats, Floats]:
        """Times, the holding up to each, and when each request joined and left (now, at latest)."""
        self.look()
        self._catch_up()
        now, counted = self.env.now, self._waiting.keys() - self._left_out
        still = [time for x, came in self._waiting.items() if x in counted for time in (came, now)]
        times, held = pairs([*self._held, now, self._holding()])
        return times, held, *pairs(self._stays + still)

    def _wait(self, joined: Floats, left: Floats, start: float, end: float) -> float:
        backlog, ended = ((joined < start) & (left > start)).sum(), len(self._stays) // 2
        if len(left) - ended > backlog and never_cleared(joined, left, start, end):
            self.doubts[GROWING] = (
                f"The queue of {self.name!r} grew after the warm-up and never emptied, so a longer "
                f"run would give a longer {self.name}_wait. It is overloaded or not yet settled: "
                "add capacity, or print so.find_warm_up(model, x) to see which."
            )
        return mean_stay(joined, left, start, end)

    def _queueing(self, joined: Floats, left: Floats, edges: Floats) -> list[Sums]:
        """The waits by the time at which they ended, and the queue's length."""
        ended = len(self._stays) // 2  # The rest would pile up in the last step.
        return [
            tallies(left[:ended], (left - joined)[:ended], edges),
            (areas(*lengths(joined, left, self.start), edges), self._durations(edges)),
        ]

    def _durations(self, edges: Floats) -> Floats:
        return np.diff(edges.clip(self.start, self.env.now))


class ResourceWatch(Watch):
    """Its holding is the users at work. One on a break takes a place off those on offer."""

    suffixes = "_wait", "_queue", "_utilization", "_served"

    def __init__(self, resource: Any, name: str) -> None:
        breaks: set[Any] = set()

        def working() -> int:
            users = resource.users
            return len(users) - len(breaks.intersection(users)) if breaks else len(users)

        super().__init__(resource, name, "put", working)
        self._breaks, self._has_resumed = breaks, False
        self._releases: list[float] = []
        self._capacities: list[float] = [self.start, resource.capacity]
        self._wrap("_do_get", self._releasing)

    def look(self) -> None:
        Watch.look(self)
        resource = self.resource
        places = resource.capacity
        if self._breaks:
            places -= len(resource.users) - self._last_seen
        if places != self._capacities[-1]:
            self._capacities += self.env._now, places
            is_idle = self._waiting and len(resource.users) < resource.capacity
            if is_idle and self.env.peek() > self.env._now and is_plain(resource):
                self.doubts["idle places"] = (
                    f"The capacity of {self.name!r} changed, and left places free while requests "
                    "waited: SimPy lets in at most one for each request or release. Change it "
                    "with so.set_capacity(resource, capacity)."
                )

    def leave_out(self, request: Any, is_break: bool) -> bool:
        if is_break:
            self._breaks.add(request)
        self._has_resumed |= not is_break
        return super().leave_out(request, is_break)

    def _releasing(self, release: Callable[[Any], Any]) -> Callable[[Any], Any]:
        env, note, holding = self.env, self._held.extend, self._holding

        def released(event: Any) -> Any:
            note((env._now, held := holding()))
            proceed = release(event)
            if holding() < held:
                self._releases.append(env._now)
            return proceed

        return released

    def read(self, warm_up: float, edges: Floats | None) -> Reading:
        times, busy, joined, left = self._log()
        start, end = max(self.start, warm_up), times[-1]
        used, offered = self._use(times, busy, np.array([start, end]))
        responses = [
            self._wait(joined, left, start, end),
            ratio(time_spent(joined, left, start), end - start),
            ratio(used[0], offered[0]) if offered[0] or end <= start else 0.0,
            self._served(times, busy, start),
        ]
        if edges is None:
            return responses, [NO_STEPS] * 3
        return responses, [*self._queueing(joined, left, edges), self._use(times, busy, edges)]

    def _served(self, times: Floats, busy: Floats, start: float) -> float:
        """Whoever got a place and was not put out of it has released it, or still has it."""

        def since(moments: list[float]) -> int:
            return len(moments) - bisect.bisect_left(moments, start)

        before = busy[min(int(times.searchsorted(start)), len(busy) - 1)]
        served = max(since(self._releases) + float(busy[-1] - before), 0.0)
        begun = since(self._stays[1::2]) - since(self._gave_up)
        # A user who released the place and resumed has been counted twice.
        return min(served, begun) if self._has_resumed else served

    def _use(self, times: Floats, busy: Floats, edges: Floats) -> Sums:
        """The time that places were in use, and the time that they were on offer."""
        changes, capacities = pairs(self._capacities)
        users = busy[1:]
        if len(changes) > 1:
            moments = np.union1d(times, changes)
            times, users = moments, busy[times.searchsorted(moments[1:])]
            capacities = capacities[changes.searchsorted(moments[:-1], "right") - 1]
        # SimPy takes a capacity of 2.5 for 3, and lets users finish when the capacity is lowered.
        places = np.maximum(np.ceil(capacities), users)
        used, offered = np.where(np.isfinite(places), [users, places], 0)
        return areas(times, used, edges), areas(times, offered, edges)


class StockWatch(Watch):
    # The last is no response. Over time, it shows a stock that has run dry for good.
    suffixes: tuple[str, ...] = "_level", "_wait", " (gets waiting)"

    def __init__(self, stock: Any, name: str) -> None:
        is_store = isinstance(stock, simpy.Store)
        super().__init__(stock, name, "get", lambda: len(stock.items) if is_store else stock.level)
        self._wrap("_do_put", self._noting)

    def _noting(self, put: Callable[[Any], Any]) -> Callable[[Any], Any]:
        env, note, holding = self.env, self._held.extend, self._holding

        def noted(request: Any) -> Any:
            note((env._now, holding()))
            return put(request)

        return noted

    def read(self, warm_up: float, edges: Floats | None) -> Reading:
        times, levels, joined, left = self._log()
        start, end = max(self.start, warm_up), times[-1]
        [area] = areas(times, levels[1:], np.array([start, end]))
        responses = [ratio(area, end - start), self._wait(joined, left, start, end)]
        if edges is None:
            return responses, [NO_STEPS] * 3
        level = areas(times, levels[1:], edges), self._durations(edges)
        return responses, [level, *self._queueing(joined, left, edges)]


@contextlib.contextmanager
def noticing_cancels(notice: Callable[[Any], None]) -> Iterator[None]:
    """SimPy takes a cancelled request off its queue with no trigger. Meanwhile, `notice` hears."""

    def noticed(cancel: Callable[[Any], None]) -> Callable[[Any], None]:
        def cancel_and_notice(request: Any) -> None:
            if not request.triggered:
                cancel(request)
                notice(request)

        return cancel_and_notice

    with contextlib.ExitStack() as stack:
        for kind in (Put, Get):
            stack.callback(setattr, kind, "cancel", kind.cancel)
            setattr(kind, "cancel", noticed(kind.cancel))  # noqa: B010
        yield


def is_plain(resource: object) -> bool:
    """Whether SimPy's own code does its puts and gets."""
    methods = (getattr(type(resource), name) for name in ("_do_put", "_do_get"))
    return all(method.__module__.startswith("simpy.") for method in methods)


def ratio(total: float, weight: float) -> float:
    return float(total) / float(weight) if weight > 0 else math.nan
