"""`so.watch`, `so.leave_out` and `so.record`: responses that the library works out."""

import contextlib
import math
import reprlib
from collections.abc import Iterable, Iterator, Mapping
from contextvars import ContextVar
from typing import Any, TypeAlias, TypeVar

import numpy as np
import simpy
from simpy.resources.resource import Request

from simopt_rsm.arrays import Floats
from simopt_rsm.errors import ProblemError
from simopt_rsm.simulation.course import NO_STEPS, Course, tallies
from simopt_rsm.simulation.doubts import Doubts
from simopt_rsm.simulation.measures.items import ItemWatch
from simopt_rsm.simulation.measures.stays import pairs
from simopt_rsm.simulation.measures.watches import (
    Reading,
    ResourceWatch,
    StockWatch,
    is_plain,
    noticing_cancels,
    ratio,
)
from simopt_rsm.simulation.responses import UnusableRun, is_response
from simopt_rsm.validation import FLAG, Rule, one_of

Watchable = TypeVar("Watchable", bound=simpy.Resource | simpy.Container | simpy.Store)
AnyRequest = TypeVar("AnyRequest", bound=Request)
_NAME = Rule('text, such as "desk"', lambda v: isinstance(v, str) and bool(v.strip()))
RESOURCE = Rule(
    "a SimPy resource, container or store",
    lambda v: isinstance(v, simpy.Resource | simpy.Container | simpy.Store),
)
_REQUEST = Rule("what a resource's request() gives", lambda v: isinstance(v, Request))
_ENVIRONMENT = Rule("the simpy.Environment", lambda v: isinstance(v, simpy.Environment))
_CURRENT: ContextVar["Measures | None"] = ContextVar("measures", default=None)


def watch(resource: Watchable, name: str, *, dwell: bool = False) -> Watchable:
    """Measure a SimPy resource, container or store from now on, and give it back.

    A resource adds the responses NAME_wait, NAME_queue, NAME_utilization and NAME_served. A
    container or a store adds NAME_level and NAME_wait, and a store with `dwell` adds NAME_dwell,
    the mean time for which an item lies there. Outside a model's run, nothing is measured.
    """
    RESOURCE.check("What so.watch measures", resource)
    _NAME.check("so.watch's name", name)
    FLAG.check("dwell", dwell)
    if dwell and not isinstance(resource, simpy.Store):
        raise ProblemError(
            f"dwell=True follows the items of a store, but {name!r} is a "
            f"{type(resource).__name__}. Leave dwell out, and note such times with so.record."
        )
    if (measures := _CURRENT.get()) is None:
        return resource
    if isinstance(resource, simpy.Resource):
        measures.add(name, ResourceWatch(resource, name))
    elif dwell or (isinstance(resource, simpy.Store) and not is_plain(resource)):
        measures.add(name, ItemWatch(resource, name, dwell))
    else:
        measures.add(name, StockWatch(resource, name))
    return resource


def leave_out(request: AnyRequest, reason: str) -> AnyRequest:
    """Keep a new request out of its resource's wait and queue, and give it back.

    A "break" is not served, and takes its place off those on offer. A "resume" goes on with a
    service that was cut short: its place is in use, and its user is served once in all.
    """
    _REQUEST.check("What so.leave_out marks", request)
    one_of("break", "resume").check("so.leave_out's reason", reason)
    measures = _CURRENT.get()
    for each in measures.watches.get(id(request.resource), ()) if measures else ():
        if not each.leave_out(request, reason == "break"):
            raise ProblemError(
                f"A request is left out as it is made, but this one has left the queue of "
                f'{each.name!r} already. Write so.leave_out(resource.request(), "{reason}").'
            )
    return request


def record(env: simpy.Environment, name: str, value: float) -> None:
    """Note a `value` at the present time. The response `name` is the mean of a run's values.

    Outside a model's run, nothing is noted.
    """
    if (measures := _CURRENT.get()) is None:
        return
    if not is_response(value):
        raise ProblemError(
            f"so.record takes a number, but got {reprlib.repr(value)} for {name!r}. Call it like "
            'so.record(env, "stay", env.now - arrived).'
        )
    tally = measures.tallies.get(name) if isinstance(name, str) else None
    if tally is None:
        _ENVIRONMENT.check("so.record's first argument", env)
        _NAME.check("so.record's name", name)
        measures.add(name, tally := Tally(env))
        measures.tallies[name] = tally
    if env is not tally.env:
        _ENVIRONMENT.check("so.record's first argument", env)
        measures.follow(env)
        tally.env = env
    tally.entries += env.now, float(value)


class Tally:
    """The values recorded under one name, each after its time."""

    suffixes = ("",)

    def __init__(self, env: simpy.Environment) -> None:
        self.env, self.start = env, float(env.now)
        self.entries: list[float] = []

    def read(self, warm_up: float, edges: Floats | None) -> Reading:
        times, values = pairs(self.entries)
        [total], [count] = tallies(times, values, np.array([warm_up, math.inf]))
        return [ratio(total, count)], [NO_STEPS if edges is None else tallies(times, values, edges)]


Source: TypeAlias = Tally | ResourceWatch | StockWatch


class Measures:
    """What one run watches and records. `course` is set when it is read, in so many `steps`."""

    def __init__(self, env: object, warm_up: float | None, steps: int) -> None:
        self.tallies: dict[str, Tally] = {}
        self.watches: dict[int, list[ResourceWatch | StockWatch]] = {}
        self.doubts: Doubts = {}
        self.course: Course | None = None
        self._env, self._warm_up, self._steps = env, warm_up, steps
        self._sources: dict[Source, list[str]] = {}
        self._names: set[str] = set()
        self._by_clock: dict[simpy.Environment, list[ResourceWatch | StockWatch]] = {}
        # Of a clock that jumped to infinity: its last time before that, and its readings then.
        self._ends: dict[simpy.Environment, float] = {}
        self._final: dict[Source, Reading] = {}
        self._patches = contextlib.ExitStack()

    @contextlib.contextmanager
    def collecting(self) -> Iterator[None]:
        token = _CURRENT.set(self)
        try:
            with self._patches:
                yield
        finally:
            _CURRENT.reset(token)

    def add(self, name: str, source: Source) -> None:
        names = [name + suffix for suffix in source.suffixes]
        if taken := self._names.intersection(names):
            raise ProblemError(
                f"Each measure needs a name of its own, but {name!r} would add {min(taken)!r} a "
                'second time. Give another name, such as f"desk{number}" in a loop.'
            )
        self._names.update(names)
        self._sources[source] = names
        on_clock = self.follow(source.env)
        if not isinstance(source, Tally):
            if not self.watches:
                self._patches.enter_context(noticing_cancels(self._cancelled))
            self.watches.setdefault(id(source.resource), []).append(source)
            on_clock.append(source)

    def follow(self, env: simpy.Environment) -> list[ResourceWatch | StockWatch]:
        """The watches on this clock. Each takes a look whenever the clock is about to move."""
        if env in self._by_clock:
            return self._by_clock[env]
        watches = self._by_clock[env] = []
        step, events = env.step, env._queue

        def look_and_step() -> None:
            if events and events[0][0] > env._now:
                for each in watches:
                    each.look()
                if events[0][0] == math.inf:
                    self._ends[env] = float(env.now)
                    self._final.update(self._readings(watches))
            step()

        # Setting it through vars(env) would slow every later use of the environment's attributes.
        setattr(env, "step", look_and_step)  # noqa: B010
        self._patches.callback(setattr, env, "step", step)
        return watches

    def _cancelled(self, request: Any) -> None:
        for each in self.watches.get(id(request.resource), ()):
            each.leave(request)

    def check_warm_up(self, starts: Mapping[simpy.Environment, float]) -> None:
        """Doubt a warm-up that was over before a clock of the model's own had its `starts`."""
        for source in self._sources:
            start = min(source.start, starts.get(source.env, math.inf))
            if self._warm_up and source.env is not self._env and start >= self._warm_up:
                self.doubts["warm-up"] = (
                    f"warm_up={self._warm_up:.15g} leaves nothing out: it is a time on the clock, "
                    f"and the model's clock starts at {start:.15g}. To leave out that much, give "
                    f"warm_up={start + self._warm_up:.15g}."
                )

    def _span(self) -> tuple[float, float]:
        ends = (self._ends.get(source.env, float(source.env.now)) for source in self._sources)
        return min(source.start for source in self._sources), max(ends)

    def _readings(self, sources: Iterable[Source]) -> dict[Source, Reading]:
        edges = np.linspace(*self._span(), self._steps + 1) if self._steps else None
        warm_up = self._warm_up or -math.inf
        return {each: self._final.get(each) or each.read(warm_up, edges) for each in sources}

    def read(self) -> dict[str, float]:
        """The responses as of now."""
        if not self._sources:
            if isinstance(self._env, simpy.Environment):
                self.course = Course(0.0, float(self._env.now), {})
            return {}
        start, end = self._span()
        if self._warm_up and end <= self._warm_up:
            raise UnusableRun(
                f"a run must outlast its warm-up, but it ended at time {end:g}, with "
                f"warm_up={self._warm_up:g}. Lengthen the run, or shorten the warm-up"
            )
        responses: dict[str, float] = {}
        sums: dict[str, list[list[float]]] = {}
        for source, (values, stepped) in self._readings(self._sources).items():
            names = self._sources[source]
            self.doubts.update({} if isinstance(source, Tally) else source.doubts)
            responses.update(zip(names, map(float, values), strict=False))
            sums.update(zip(names, ([x.tolist() for x in each] for each in stepped), strict=False))
        self.course = Course(start, end, sums)
        return responses
