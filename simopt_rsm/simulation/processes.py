"""The SimPy processes of a run: who started each, and which are unfinished.

Left to the garbage collector, the `finally:` blocks of those would run in a later run.
"""

import contextlib
import inspect
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from typing import Any

import simpy

_MOST_CLEAN_UPS = 20  # A block that yields must be closed again, and a loop may do that for ever.
OnStart = Callable[[simpy.Environment, Any], None] | None
_CURRENT: ContextVar["Processes"] = ContextVar("processes")


class Processes:
    """`unfinished` has each one's parent. `first` has each clock's first process, and its time.

    A *source* starts processes of one name at more than one time. Those are its *arrivals*.
    """

    def __init__(self, on_start: OnStart) -> None:
        self._on_start = on_start
        self.unfinished: dict[Any, Any] = {}
        self.first: dict[simpy.Environment, tuple[Any, float]] = {}

    def add(self, env: simpy.Environment, process: Any) -> None:
        self.unfinished[process] = parent = env._active_proc
        process.callbacks.append(self.unfinished.pop)
        if self._on_start:
            self._on_start(env, process)
        if parent is None:
            self.first.setdefault(env, (process, env._now))
        else:
            _spans(parent).setdefault(process_name(process), [env._now, env._now])[1] = env._now

    def arrivals_of(self, sources: list[Any]) -> list[simpy.Process]:
        """Those that are still inside."""
        names = {source: arrival_names(source) for source in sources}
        return [
            process
            for process, parent in self.unfinished.items()
            if process.is_alive and process_name(process) in names.get(parent, ())
        ]

    def never_run(self) -> list[simpy.Environment]:
        """The environments whose first process has yet to begin."""
        return [
            env
            for env, (process, _) in self.first.items()
            if inspect.isgenerator(body := process._generator)
            and inspect.getgeneratorstate(body) == inspect.GEN_CREATED
        ]


class Initialize(simpy.events.Initialize):
    """The event that starts a process, whoever made its environment. This one notes it."""

    def __init__(self, env: simpy.Environment, process: simpy.Process) -> None:
        super().__init__(env, process)
        if (processes := _CURRENT.get(None)) is not None:
            processes.add(env, process)


@contextlib.contextmanager
def following_processes(on_start: OnStart) -> Iterator[Processes]:
    """Note the processes that start meanwhile, and then close those that are unfinished."""
    names, token = vars(simpy.events), _CURRENT.set(processes := Processes(on_start))
    original, names["Initialize"] = names["Initialize"], Initialize
    try:
        yield processes
    finally:
        names["Initialize"] = original
        _CURRENT.reset(token)
        for process in list(processes.unfinished):
            for _ in range(_MOST_CLEAN_UPS):
                # The simulation never came to this code, so its errors are not the run's.
                with contextlib.suppress(Exception):
                    process._generator.close()
                    break


def arrival_names(process: object) -> set[str]:
    """Empty unless it is a source."""
    return {name for name, (first, last) in _spans(process).items() if first < last}


def _spans(parent: object) -> dict[str, list[float]]:
    """When it first and last started a process of each name. It holds this, and frees it too."""
    spans: dict[str, list[float]] = vars(parent).setdefault("_simopt_rsm_spans", {})
    return spans


def process_name(process: Any) -> str:
    return getattr(process._generator, "__name__", "")
