"""One generator as a model sees it: each method passes through a stand-in."""

import functools
import random
import sys
from collections.abc import Callable
from types import CodeType, FrameType
from typing import Any, Protocol

import numpy as np

from simopt_rsm.simulation.draws.scores import SCORES
from simopt_rsm.simulation.draws.splitting import Draw

# After one of these the model may see a number twice, which no stand-in would allow for.
_REPLAYS = "getstate", "setstate", "get_state", "set_state", "__reduce__"


class Listener(Protocol):
    def site(self, source: "Source", method: str, frame: FrameType) -> tuple[Draw, Any]: ...
    def seeded(self, source: "Source", material: object) -> None: ...
    def adopt(self, generator: Any, material: object) -> Any: ...


class Source:
    """A `generator` in the run of its `tap`. It has a `root` while its draws are fresh chance."""

    def __init__(self, generator: Any, label: str) -> None:
        self.generator, self.label = generator, label
        self.scores = SCORES["random" if isinstance(generator, random.Random) else "numpy"]
        self.tap: Listener | None = None
        self.restart(None)

    def restart(self, root: str | None) -> None:
        # By call: what draws, its sum of scores, and its code, so that the id isn't used again.
        self.sites: dict[tuple[int, int, str], tuple[Draw, Any, CodeType]] = {}
        self.root = root

    def stand_in(self, method: str, original: Callable[..., Any]) -> Draw:
        score = self.scores.get(method)

        def draw(*arguments: Any, **options: Any) -> Any:
            if self.tap is None:  # The model kept this function beyond its run.
                return original(*arguments, **options)
            frame = sys._getframe(1)
            call = id(frame.f_code), frame.f_lasti, method
            if (site := self.sites.get(call)) is None:
                site = self.sites[call] = *self.tap.site(self, method, frame), frame.f_code
            make, total, _ = site
            value = make(*arguments, **options) if options else make(*arguments)
            if total and score:
                try:
                    scored = score(value, *arguments, **options)
                    total[0] += scored if isinstance(scored, float) else _summed(scored)
                except (TypeError, ValueError, ArithmeticError):  # Such as lists for parameters.
                    pass
            return value

        def change(*arguments: Any, **options: Any) -> Any:
            value = original(*arguments, **options)
            if self.tap and method == "seed":
                self.tap.seeded(self, [*arguments, *options.values()][:1])
            elif self.tap and method == "spawn":
                return [self.tap.adopt(each, each) for each in value]
            else:
                self.restart(None)
            return value

        return change if method in ("seed", "spawn", *_REPLAYS) else draw

    def disguised(self) -> Any:
        """An instance of the generator's own class, whose methods are the stand-ins."""
        kind, generator = _disguise(self.generator.__class__), self.generator
        is_python = isinstance(generator, random.Random)
        disguised = kind.__new__(kind) if is_python else kind(generator._bit_generator)
        disguised._source = self
        return disguised


def _summed(scores: Any) -> float:
    return float(np.asarray(scores).sum(dtype=float))


@functools.cache
def _disguise(kind: type) -> Any:
    def on_first_use(name: str) -> Any:
        return functools.cached_property(
            lambda self: self._source.stand_in(name, getattr(self._source.generator, name))
        )

    names = [n for n in dir(kind) if callable(getattr(kind, n)) and not n.startswith("_")]
    members = {name: on_first_use(name) for name in [*names, "__reduce__"]}
    return type(kind.__name__, (kind,), members)
