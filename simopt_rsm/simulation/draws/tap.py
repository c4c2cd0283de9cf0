"""All the generators of one run: how they are found, and what is done with their draws.

A generator is tapped only while its numbers are fresh chance: it follows from the run's seed, and
no other has started alike. Each score then has mean 0 given all that came before it, so their sum
has mean 0 however many the run draws (Wald's identity).
"""

import contextlib
import functools
import math
import random
from collections.abc import Callable, Iterator, Mapping
from types import FrameType
from typing import Any

import numpy as np

from simopt_rsm.simulation.draws.places import bytecode_name, literals, nested, place_name
from simopt_rsm.simulation.draws.sources import Source
from simopt_rsm.simulation.draws.splitting import Draw, Lineages, place_generator
from simopt_rsm.simulation.reach import Reach, package_of

_MOST_WATCHED, _MOST_OFFSET = 32, 4096
_KINDS = random.Random, np.random.Generator, np.random.RandomState
_RUNNING: list["Tap"] = []


class Code:
    """What a model's code says of its draws, for all of its runs."""

    def __init__(self, function: Callable[..., Any], settings: Mapping[str, object]) -> None:
        reach = Reach(function, settings, imports=True)
        self.variables = [(x, name) for x, name in reach.variables.values() if type(x) is dict]
        codes = [each.__code__ for each in reach.functions]
        self.lambdas = frozenset(x for code in codes for x in nested(code) if "<" in x.co_name)
        constants = [owner[name] for owner, name in self.variables if name.isupper()]
        self.fixed = {x for x in constants if type(x) is int}.union(*map(literals, codes))
        # Numba compiles a call only if it knows the function.
        self.is_compiled = any(package_of(each) == "numba" for each in reach.foreign)


class Tap:
    """One run's draws, `split` as `split_streams` says. If `watched`, it sums their scores."""

    def __init__(self, code: Code, seed: int, split: bool | str, watched: bool) -> None:
        self._code, self._seed, self._split, self._watched = code, seed, split, watched
        self.lineages = Lineages() if split == "process" else None
        self._totals: dict[str, list[float]] = {}
        self._sources: dict[Source, bool] = {}  # Whether each is watched.
        self._by_root: dict[str, Source] = {}
        self._by_place: dict[Source, tuple[str, dict[str, Any]]] = {}
        self._bypassed: set[Source] = set()

    @property
    def controls(self) -> dict[str, float]:
        return {n: float(total) for n, [total] in self._totals.items() if 0 < abs(total) < math.inf}

    @contextlib.contextmanager
    def opened(self, supplied: dict[str, Any]) -> Iterator[None]:
        """Put the stand-ins in place of the global functions, and of the `supplied` generators."""
        sources, swaps, by_identity = _stand_ins()
        bound = [(owner, name, id(owner.get(name))) for owner, name in self._code.variables]
        swaps = swaps + [(x, {name: by_identity[i]}) for x, name, i in bound if i in by_identity]
        originals = [(owner, {name: owner[name] for name in new}) for owner, new in swaps]
        _RUNNING.append(self)
        try:
            for source in sources:
                self._sources[source], source.tap = self._watched, self
                self._start(source, f"{source.label} {self._seed}")
            if "rng" in supplied:
                supplied["rng"] = self.adopt(supplied["rng"], supplied["rng"], "rng")
            if "streams" in supplied:
                supplied["streams"].adopt = self.adopt
            for owner, new in swaps:
                owner.update(new)
            setattr(random.Random, "__init__", _init)  # noqa: B010
            yield
        finally:
            _RUNNING.pop()
            setattr(random.Random, "__init__", _init if _RUNNING else _INIT)  # noqa: B010
            for owner, old in originals:
                owner.update(old)
            for source in self._sources:
                source.tap = None
            for source in self._bypassed:
                source.generator.random()  # So that it shows that the run drew on it.

    def adopt(self, generator: Any, material: object, label: str = "") -> Any:
        """What the model is to get for a new `generator`, which was seeded from `material`."""
        root = type(generator) in _KINDS and self._root(generator, material)
        is_watched = self._watched and len(self._sources) < _MOST_WATCHED
        if not root or not self._is_first(root) or not (is_watched or self.lineages):
            return generator
        source = Source(generator, label or f"generator {len(self._sources)}")
        self._sources[source], self._by_root[root] = is_watched, source
        source.tap, source.root = self, root
        return source.disguised()

    def seeded(self, source: Source, material: object) -> None:
        self._bypassed.discard(source)
        root = self._root(source.generator, material)
        self._start(source, root if root and self._is_first(root) else None)

    def site(self, source: Source, method: str, frame: FrameType) -> tuple[Draw, Any]:
        """What makes the draws of one call, and where their scores go."""
        draw, place = getattr(source.generator, method), place_name(frame)
        if source in self._by_place:
            root, streams = self._by_place[source]
            name = f"{root} {bytecode_name(frame.f_code, frame.f_lasti, self._code.lambdas)}"
            streams[name] = streams.get(name) or place_generator(source.generator, name)
            draw = getattr(streams[name], method)
            self._bypassed.add(source)
        elif self.lineages and source.root:
            draw = self.lineages.aligned(source.generator, method, f"{source.root} {place}")
            self._bypassed.add(source)
        if not (source.root and self._sources[source]):
            return draw, None
        return draw, self._totals.setdefault(f"{source.label}.{method} in {place}", [0.0])

    def _start(self, source: Source, root: str | None) -> None:
        source.restart(root)
        if root:
            self._by_root[root] = source
        if self._split is True and source in _stand_ins()[0]:
            self._by_place[source] = repr(source.generator.random()), {}

    def _is_first(self, root: str) -> bool:
        """Generators that start alike give away each other's numbers, so both are left alone."""
        if twin := self._by_root.get(root):
            twin.restart(None)
        return twin is None

    def _root(self, generator: Any, material: Any) -> str | None:
        """A name for where a generator starts, if that follows from the run's seed."""
        parts, key = _seed_parts(material)
        is_random = any(map(self._follows, parts))
        return f"{type(generator).__name__} {parts} {key}" if is_random else None

    def _follows(self, part: int | str) -> bool:
        """Whether it is the seed, or is as `seed + 1`, `100 * seed + i` or `f"{seed} a"` are."""
        if isinstance(part, str) or part == self._seed:
            return str(self._seed) in str(part)
        is_near = self._seed < part < 2**64 and part % max(self._seed, 1) < _MOST_OFFSET
        return is_near and part not in self._code.fixed


def _seed_parts(material: Any) -> tuple[list[int | str], tuple[int, ...]]:
    """The numbers and text that a seed is made of, and its place among those spawned from them."""
    if isinstance(material, list | tuple):
        found = list(map(_seed_parts, material))
        return [x for parts, _ in found for x in parts], sum((key for _, key in found), ())
    material = getattr(material, "bit_generator", material)
    if isinstance(material := getattr(material, "seed_seq", material), np.random.SeedSequence):
        return _seed_parts(material.entropy)[0], tuple(map(int, material.spawn_key))
    if isinstance(material, int | np.integer):
        return [int(material)], ()
    return [material] if isinstance(material, str) else [], ()


_INIT = random.Random.__init__


def _init(self: Any, x: Any = None) -> None:
    """`random.Random` keeps its name, by which it is pickled. Its instances change class."""
    _INIT(self, x)
    if _RUNNING and type(self) is random.Random and _RUNNING[-1]._root(self, x):
        _INIT(twin := random.Random.__new__(random.Random), x)
        if (disguised := _RUNNING[-1].adopt(twin, x)) is not twin:
            self.__class__, vars(self)["_source"] = type(disguised), disguised._source


def _maker(make: Any) -> Any:
    """A stand-in for a function or a class that makes NumPy's generators."""

    def made(*arguments: Any, **options: Any) -> Any:
        generator, material = make(*arguments, **options), [*arguments, *options.values()]
        is_new = _RUNNING and not any(each is generator for each in material)
        return _RUNNING[-1].adopt(generator, material) if is_new else generator

    def for_itself(name: str, answer: Callable[..., Any]) -> Callable[..., Any]:
        inherited = getattr(type, name)
        return lambda cls, *a, **k: answer(*a, **k) if cls is stand_in else inherited(cls, *a, **k)

    if not isinstance(make, type):
        return made
    answers = {n: getattr(make, n) for n in ("__instancecheck__", "__subclasscheck__")}
    members = {n: for_itself(n, each) for n, each in (answers | {"__call__": made}).items()}
    stand_in = type("Maker", (type,), members)(make.__name__, (make,), {})
    return stand_in


@functools.cache
def _stand_ins() -> tuple[list[Source], list[tuple[Any, dict[str, Any]]], dict[int, Any]]:
    """The global sources, each module's names with their stand-ins, and those by original."""
    sources, swaps = [], []
    for module in (random, np.random):
        sources.append(source := Source(module.random.__self__, module.__name__))
        new = {
            name: source.stand_in(each.__name__, each)
            for name, each in vars(module).items()
            if getattr(each, "__self__", None) is source.generator or name == "seed"
        }
        swaps.append((vars(module), new))
    new |= {n: _maker(getattr(np.random, n)) for n in ("default_rng", "Generator", "RandomState")}
    for owner, named in swaps:
        for name, each in named.items():  # So that pickle finds it.
            each.__module__, each.__name__, each.__qualname__ = owner["__name__"], name, name
    return sources, swaps, {id(owner[n]): each for owner, new in swaps for n, each in new.items()}
