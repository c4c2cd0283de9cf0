"""What is done with one run's draws: they are split into streams, and their scores are summed.

A generator is tapped only while it follows from the run's seed and no other has started alike.
Each score then has mean 0 given the past, and so has their sum over a run (Wald's identity).
"""

import contextlib
import math
import random
from collections.abc import Callable, Iterator, Mapping
from hashlib import blake2b
from types import FrameType
from typing import Any

import numpy as np
from numpy.random import RandomState

from simopt_rsm.simulation.draws import sources
from simopt_rsm.simulation.draws.lineages import SCRATCH, Lineages
from simopt_rsm.simulation.draws.places import bytecode_name, literals, nested, place_name
from simopt_rsm.simulation.draws.sources import BY_ORIGINAL, GLOBALS, TAPS, Source
from simopt_rsm.simulation.reach import Reach, package_of

_MOST_WATCHED, _MOST_OFFSET = 32, 4096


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
        self._sources = dict.fromkeys(GLOBALS, watched)  # With whether each is watched.
        self._by_root: dict[str | None, Source] = {}
        self._by_place: dict[Source, tuple[float, dict[bytes, Any]]] = {}
        self._bypassed: set[Source] = set()

    def controls(self) -> dict[str, float]:
        return {n: float(total) for n, [total] in self._totals.items() if 0 < abs(total) < math.inf}

    @contextlib.contextmanager
    def opened(self, supplied: dict[str, Any]) -> Iterator[None]:
        """Put stand-ins in place of the `supplied` generators, and of functions by any name."""
        bound = [
            (x, name, BY_ORIGINAL.get(sources.identity(x.get(name))))
            for x, name in self._code.variables
        ]
        swaps = sources.SWAPS + [(owner, {name: new}) for owner, name, new in bound if new]
        originals = [(owner, {name: owner[name] for name in new}) for owner, new in swaps]
        try:
            TAPS.append(self)
            for source in GLOBALS:
                self.start(source, f"{source.label} {self._seed}")
            if "rng" in supplied:
                supplied["rng"] = self.adopt(supplied["rng"], supplied["rng"], "rng")
            if "streams" in supplied:
                supplied["streams"].adopt = self.adopt
            for owner, new in swaps:
                owner.update(new)
            setattr(random.Random, "__init__", sources.tapped_init)  # noqa: B010
            yield
        finally:
            TAPS.pop()
            setattr(random.Random, "__init__", sources.INIT)  # noqa: B010
            for owner, old in originals:
                owner.update(old)
            for source in self._sources:
                source.tap = None
            for source in self._bypassed:
                source.generator.random()  # So that it shows that the run drew on it.

    def adopt(self, generator: Any, material: object, label: str = "", shown: Any = None) -> Any:
        """What the model is to get for a new `generator`, which was seeded from `material`."""
        root = self.root(generator, material) if type(generator) in SCRATCH else None
        is_watched = self._watched and len(self._sources) < _MOST_WATCHED
        if not root or not (is_watched or self.lineages):
            return generator
        source = Source(generator, label or f"generator {len(self._sources) - 1}")
        self._sources[source], kind = is_watched, sources.disguise(generator.__class__)
        self.start(source, root)
        shown = shown or kind(generator._bit_generator)
        shown.__class__, shown._source = kind, source
        return shown

    def start(self, source: Source, root: str | None) -> None:
        source.tap, self._by_root[root] = self, source
        source.restart(root)
        self._bypassed.discard(source)
        if self._split is True and source in GLOBALS:
            self._by_place[source] = source.generator.random(), {}

    def root(self, generator: Any, material: Any) -> str | None:
        """A name for where a generator starts, if it is to be tapped."""
        parts, key = _seed_parts(material)
        if twin := self._by_root.get(root := f"{type(generator).__name__} {parts} {key}"):
            twin.restart(None)
        return root if any(map(self._follows, parts)) and not twin else None

    def _follows(self, part: int | str) -> bool:
        """Whether it is the seed, or is as `seed + 1`, `100 * seed + i` or `f"{seed} a"` are."""
        if isinstance(part, str) or part == self._seed:
            return str(self._seed) in str(part)
        is_near = self._seed < part < 2**64 and part % max(self._seed, 1) < _MOST_OFFSET
        return is_near and part not in self._code.fixed

    def site(self, source: Source, method: str, frame: FrameType) -> tuple[Any, Any]:
        """What makes the draws of one call, and where their scores go."""
        generator, place = source.generator, place_name(frame)
        draw = original = getattr(generator, method)
        if source in self._by_place:
            root, streams = self._by_place[source]
            name = f"{root!r} {bytecode_name(frame.f_code, frame.f_lasti, self._code.lambdas)}"
            if (key := blake2b(name.encode(), digest_size=16).digest()) not in streams:
                seed, is_python = int.from_bytes(key), source is GLOBALS[0]
                streams[key] = (
                    random.Random(seed) if is_python else RandomState(np.random.PCG64(seed))
                )
            draw = getattr(streams[key], method)
        elif self.lineages and source.root:
            draw = self.lineages.aligned(generator, method, f"{source.root} {place}".encode())
        if draw is not original:
            self._bypassed.add(source)
        name, is_watched = f"{source.label}.{method} in {place}", self._sources[source]
        return draw, self._totals.setdefault(name, [0.0]) if source.root and is_watched else None


def _seed_parts(material: Any) -> tuple[list[int | str], tuple[int, ...]]:
    """The numbers and text that a seed is made of, and its place among those spawned from them."""
    if isinstance(material, list | tuple):
        found = list(map(_seed_parts, material))
        return [x for parts, _ in found for x in parts], sum((key for _, key in found), ())
    material = getattr(material, "bit_generator", material)
    if isinstance(material := getattr(material, "seed_seq", material), np.random.SeedSequence):
        return _seed_parts(material.entropy)[0], tuple(map(int, material.spawn_key))
    material = int(material) if isinstance(material, np.integer) else material
    return [material] if isinstance(material, int | str) else [], ()
