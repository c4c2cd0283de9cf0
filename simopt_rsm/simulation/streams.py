"""A run's random numbers, all of which follow from its seed and a stream's name."""

import contextlib
import functools
import hashlib
import random
import threading
from collections.abc import Callable, Hashable, Iterator
from typing import Any

import numpy as np
from numpy.random import default_rng

_GLOBALS, _RNG, _NAMED = range(3)
# A process has one set of global generators, so its threads take turns to make runs.
TURN = threading.RLock()


class Streams(dict[Hashable, np.random.Generator]):
    """Independent generators by name, each made when it is first used.

    The model gets what `adopt` gives for a new generator, its seed and its label.
    """

    def __init__(self, seed: int) -> None:
        super().__init__()
        self._seed = seed
        self.adopt: Callable[..., Any] | None = None

    def __missing__(self, name: Hashable) -> np.random.Generator:
        # Python's own hash of text differs from one process to the next.
        digest = hashlib.blake2b(str(name).encode(), digest_size=16).digest()
        made = _generator(self._seed, _NAMED, int.from_bytes(digest))
        self[name] = self.adopt(made, made, f"streams[{name}]") if self.adopt else made
        return self[name]


def run_generator(seed: int) -> np.random.Generator:
    """The generator that a model gets as `rng`."""
    return _generator(seed, _RNG)


def seed_globals(seed: int) -> None:
    words = _global_words(seed)
    random.seed(int(words[0]) << 32 | int(words[1]))
    np.random.seed(words[2:])


@functools.lru_cache(maxsize=4096)  # Common numbers bring a seed back at each point.
def _global_words(seed: int) -> Any:
    return np.random.SeedSequence(seed, spawn_key=(_GLOBALS,)).generate_state(4)


@contextlib.contextmanager
def preserved_globals() -> Iterator[None]:
    """Give the caller's global generators back as they were."""
    python_state, numpy_state = random.getstate(), np.random.get_state()
    try:
        yield
    finally:
        with TURN:
            random.setstate(python_state)
            np.random.set_state(numpy_state)


def _generator(seed: int, *key: int) -> np.random.Generator:
    return default_rng(np.random.SeedSequence(seed, spawn_key=key))
