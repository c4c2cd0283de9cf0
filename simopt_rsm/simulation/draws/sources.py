"""The stand-ins through which a model draws, and makes generators. They answer to the run's tap."""

import functools
import random
import sys
from collections.abc import Callable
from types import BuiltinMethodType, MethodType
from typing import Any

import numpy as np

from simopt_rsm.simulation.draws.scores import NUMPY, PYTHON

TAPS: list[Any] = []  # Of the run in progress, after those of any that it is inside.
# After most of these the model may see a number twice, so the generator is left alone.
_CHANGES = "seed", "spawn", "getstate", "setstate", "get_state", "set_state", "__reduce__"
INIT = random.Random.__init__


class Source:
    """A `generator` in the run of its `tap`. It has a `root` while its draws are fresh chance."""

    def __init__(self, generator: Any, label: str) -> None:
        self.generator, self.label = generator, label
        self.tap: Any = None
        self.restart(None)

    def restart(self, root: str | None) -> None:
        # By call: what draws, its sum of scores, and its code, so that the id isn't used again.
        self.sites: dict[tuple[int, int, str], Any] = {}
        self.root = root

    def stand_in(self, method: str, original: Callable[..., Any]) -> Callable[..., Any]:
        score = (PYTHON if isinstance(self.generator, random.Random) else NUMPY).get(method)

        def draw(*arguments: Any, **options: Any) -> Any:
            if self.tap is None:  # The model kept this function beyond its run.
                return original(*arguments, **options)
            code = (frame := sys._getframe(1)).f_code
            if (site := self.sites.get(call := (id(code), frame.f_lasti, method))) is None:
                site = self.sites[call] = *self.tap.site(self, method, frame), code
            value = site[0](*arguments, **options)
            if score and site[1]:
                try:
                    scored = score(value, *arguments, **options)
                    site[1][0] += (
                        scored if isinstance(scored, float) else np.sum(scored, dtype=float)
                    )
                except (TypeError, ValueError, ArithmeticError):  # Such as lists for parameters.
                    pass
            return value

        def change(*arguments: Any, **options: Any) -> Any:
            value = original(*arguments, **options)
            if self.tap and method == "seed":
                self.tap.start(self, self.tap.root(self.generator, [*arguments, *options.values()]))
            elif self.tap and method == "spawn":
                return [self.tap.adopt(each, each) for each in value]
            else:
                self.restart(None)
            return value

        return change if method in _CHANGES else draw


@functools.cache
def disguise(kind: Any) -> Any:
    """A subclass whose methods are the stand-ins of an instance's `_source`."""

    def on_first_use(name: str) -> Any:
        return functools.cached_property(
            lambda self: self._source.stand_in(name, getattr(self._source.generator, name))
        )

    names = [n for n in dir(kind) if callable(getattr(kind, n)) and not n.startswith("_")]
    return type(kind.__name__, (kind,), {n: on_first_use(n) for n in [*names, "__reduce__"]})


def tapped_init(self: Any, x: Any = None) -> None:
    """For `random.Random`, which must keep its name to be pickled."""
    INIT(self, x)
    if TAPS and type(self) is random.Random:
        INIT(twin := random.Random.__new__(random.Random), x)
        TAPS[-1].adopt(twin, x, shown=self)


def _maker(make: Any) -> Any:
    """A stand-in for a function or a class that makes NumPy's generators."""

    def made(*arguments: Any, **options: Any) -> Any:
        generator = make(*arguments, **options)
        return TAPS[-1].adopt(generator, [*arguments, *options.values()]) if TAPS else generator

    def for_itself(name: str) -> Callable[..., Any]:
        own, inherited = made if name == "__call__" else getattr(make, name), getattr(type, name)
        return lambda cls, *a, **k: own(*a, **k) if cls is stand_in else inherited(cls, *a, **k)

    if not isinstance(make, type):
        return made
    members = {n: for_itself(n) for n in ("__call__", "__instancecheck__", "__subclasscheck__")}
    return (stand_in := type("Maker", (type,), members)(make.__name__, (make,), {}))


def _stand_ins(module: Any, source: Source, *makers: str) -> dict[str, Any]:
    new = {name: _maker(getattr(module, name)) for name in makers}
    for name, each in vars(module).items():
        if getattr(each, "__self__", None) is source.generator or name == "seed":
            new[name] = source.stand_in(each.__name__, each)
    for name, each in new.items():  # So that pickle finds it.
        each.__module__, each.__name__, each.__qualname__ = module.__name__, name, name
    return new


GLOBALS = [Source(vars(x)["random"].__self__, x.__name__) for x in (random, np.random)]
SWAPS = [
    (vars(random), _stand_ins(random, GLOBALS[0])),
    (vars(np.random), _stand_ins(np.random, GLOBALS[1], "default_rng", "Generator", "RandomState")),
]


def identity(value: object) -> object:
    """A method that was sent to a worker is a new object, though of the same generator."""
    if isinstance(value, MethodType | BuiltinMethodType):
        return id(value.__self__), value.__name__
    return id(value)


BY_ORIGINAL = {identity(owner[name]): each for owner, new in SWAPS for name, each in new.items()}
