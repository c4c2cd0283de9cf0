"""`executor=`: runs on someone else's executor or Dask cluster, which we never start or stop."""

import concurrent.futures
import functools
import os
import pickle
import queue
import threading
import uuid
from collections.abc import Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

import attrs

from simopt_rsm.errors import Error
from simopt_rsm.oracle.capture import Capture
from simopt_rsm.oracle.model import Model
from simopt_rsm.oracle.pool import Pool, died
from simopt_rsm.oracle.runner import InProcess, Outcomes, Pace
from simopt_rsm.oracle.runs import Job, Outcome
from simopt_rsm.oracle.shipping import Shipment
from simopt_rsm.oracle.streams import TURN

_IDLE_SECONDS = 1.0
# The models of the studies that are open in this process, for an executor's threads.
_OPEN: dict[str, Model] = {}


@attrs.frozen
class _Order:
    """What each task of one study carries beside its jobs."""

    study: str
    shipment: Shipment | None
    timeout: float | None


class Cluster:
    """Makes runs as the tasks of a `concurrent.futures` executor or a Dask client."""

    def __init__(self, model: Model, executor: Any, timeout: float | None, pace: Pace) -> None:
        is_dask = hasattr(executor, "get_executor")
        self._executor = executor.get_executor(pure=False) if is_dask else executor
        threads = sum(executor.nthreads().values()) if is_dask else 0
        self._width: int = threads or getattr(executor, "_max_workers", 0) or os.cpu_count() or 1
        self._pace = pace
        self._is_threads = isinstance(executor, ThreadPoolExecutor)
        shipment = None if self._is_threads and not timeout else Shipment.of(model)
        self._order = _Order(uuid.uuid4().hex, shipment, timeout)
        _OPEN[self._order.study] = model

    def __call__(self, jobs: Sequence[Job]) -> Outcomes:
        unsent = range(len(jobs))
        tasks: dict[Future[bytes], range] = {}
        ended: queue.SimpleQueue[Future[bytes]] = queue.SimpleQueue()

        def submit(indices: range, size: int) -> None:
            for start in range(0, len(indices), size):
                chunk = indices[start : start + size]
                task = self._submit([jobs[index] for index in chunk])
                tasks[task] = chunk
                task.add_done_callback(ended.put)

        try:
            while unsent or tasks:
                if unsent:
                    count, size = self._portion(len(unsent), jobs[0].in_turn)
                    submit(unsent[:count], size)
                    unsent = unsent[count:]
                chunk = tasks.pop(task := ended.get())
                if outcomes := _outcomes(task):
                    for index, outcome in zip(chunk, outcomes, strict=True):
                        self._pace.note(outcome.seconds)
                        yield index, outcome
                elif len(chunk) == 1:
                    yield chunk[0], died("each time that Dask tried")
                else:
                    submit(chunk, 1)  # Only one of these runs need be the killer.
        finally:
            running = [task for task in tasks if not task.cancel()]
            if self._is_threads:  # They would go on reseeding the caller's generators.
                concurrent.futures.wait(running)

    def close(self) -> None:
        del _OPEN[self._order.study]
        _GUARDS.close(self._order.study)

    def _portion(self, waiting: int, in_turn: bool) -> tuple[int, int]:
        """How many runs to send now, and how many to a task. The first few show the pace."""
        if in_turn:
            return waiting, waiting
        count = waiting if self._pace.is_known else 2 * self._width
        return count, self._pace.chunk(waiting, self._width)

    def _submit(self, jobs: list[Job]) -> "Future[bytes]":
        try:
            # The last argument keeps an executor from taking a repeated run for one it has made.
            task: Future[bytes] = self._executor.submit(_task, self._order, jobs, uuid.uuid4().hex)
        except Exception as problem:
            raise _broken(problem) from problem
        return task


def _outcomes(task: "Future[bytes]") -> list[Outcome] | None:
    """A task's outcomes, or None if it kept killing Dask's workers."""
    try:
        return list(pickle.loads(task.result()))
    except Error:
        raise
    except Exception as problem:
        if type(problem).__name__ == "KilledWorker":
            return None
        raise _broken(problem) from problem


def _broken(problem: Exception) -> Error:
    return Error(
        f"The executor could not make a run: {type(problem).__name__}: {problem}\n"
        "Call again with a working one; with journal=, no finished run is repeated. "
        "workers= replaces a process that dies."
    )


def _task(order: _Order, jobs: list[Job], name: str) -> bytes:
    """Make runs on the executor's side.

    The answer is bytes because Dask sizes up a long list with the global `random`, which by then
    a run in another thread may be using.
    """
    if order.timeout:
        outcomes = _GUARDS.run(order, jobs)
    else:
        outcomes = list(InProcess(_OPEN.get(order.study) or _unpacked(order))(jobs))
    return pickle.dumps([outcome.portable() for _, outcome in outcomes])


def _unpacked(order: _Order) -> Model:
    with TURN:
        return _unpack_once(order)


@functools.lru_cache(maxsize=1)
def _unpack_once(order: _Order) -> Model:
    assert order.shipment
    with Capture():
        return order.shipment.unpack()


class _Guards:
    """Child processes for runs with a timeout, since an executor's own can't be ended.

    One is kept for a moment after its task, so that the next task needn't wait for another.
    """

    def __init__(self) -> None:
        self._idle: dict[Pool, tuple[str, threading.Timer]] = {}
        self._lock = threading.Lock()

    def run(self, order: _Order, jobs: list[Job]) -> list[tuple[int, Outcome]]:
        assert order.shipment
        pool = self._take(order.study) or Pool(order.shipment, 1, order.timeout, Pace(1.0))
        try:
            return list(pool(jobs))
        finally:
            timer = threading.Timer(_IDLE_SECONDS, self._expire, [pool])
            timer.daemon = True
            with self._lock:
                self._idle[pool] = order.study, timer
            timer.start()

    def close(self, study: str) -> None:
        while pool := self._take(study):
            pool.close()

    def _take(self, study: str) -> Pool | None:
        with self._lock:
            pool = next((pool for pool, (own, _) in self._idle.items() if own == study), None)
            if pool:
                self._idle.pop(pool)[1].cancel()
            return pool

    def _expire(self, pool: Pool) -> None:
        with self._lock:
            was_idle = self._idle.pop(pool, None)
        if was_idle:
            pool.close()


_GUARDS = _Guards()
