"""`split_streams`: which stream a draw comes from, by its place and by the process that draws."""

import functools
import random
from collections.abc import Callable
from hashlib import blake2b
from typing import Any

import numpy as np
import simpy

from simopt_rsm.simulation.processes import process_name

Draw = Callable[..., Any]
_RANDOM_STATE = np.random.RandomState  # During a run, that name has a stand-in.


def place_generator(like: object, name: str) -> Any:
    """The stream of this `name`, for `split_streams=True`."""
    seed = int.from_bytes(blake2b(name.encode(), digest_size=16).digest())
    is_python = isinstance(like, random.Random)
    return random.Random(seed) if is_python else _RANDOM_STATE(np.random.PCG64(seed))


class Lineages:
    """Each process's line of descent, such as the 17th visitor started by the 2nd door.

    A process holds a digest of it, with the counts of its children and its draws so far.
    """

    def __init__(self) -> None:
        self._clocks: list[simpy.Environment] = []
        self._outside: tuple[bytes, dict[bytes, int]] = b"", {}

    def add(self, env: simpy.Environment, process: Any) -> None:
        if env not in self._clocks:
            self._clocks.insert(0, env)
        process._simopt_rsm_lineage = self._next(process_name(process).encode(), self._outside), {}

    def _next(self, name: bytes, lineage: Any = None) -> bytes | None:
        """An address for the active process's next child or draw of this `name`."""
        for env in self._clocks:
            if env._active_proc is not None:
                lineage = getattr(env._active_proc, "_simopt_rsm_lineage", lineage)
                break
        if lineage is None:
            return None
        digest, counts = lineage
        counts[name] = count = counts.get(name, 0) + 1
        return blake2b(b"%b%b %d" % (digest, name, count), digest_size=16).digest()

    def aligned(self, generator: Any, method: str, name: str) -> Draw:
        """The `method`, which inside a process starts each draw from a state of its own.

        One generator is set again and again, as making one takes as long as a customer's visit.
        """
        scratch, restart = _scratch(generator.__class__)
        split, shared, stream = getattr(scratch, method), getattr(generator, method), name.encode()

        def draw(*arguments: Any, **options: Any) -> Any:
            if (address := self._next(stream)) is None:
                return shared(*arguments, **options)
            restart(int.from_bytes(address))
            return split(*arguments, **options)

        return draw


@functools.cache
def _scratch(kind: Any) -> tuple[Any, Callable[[int], None]]:
    """A generator of this `kind`, and the function that sets all of its state."""
    bits = np.random.PCG64(0)
    state: Any = bits.state
    scratch: Any = _OnBits(bits) if issubclass(kind, random.Random) else kind(bits)

    def restart(words: int) -> None:
        state["state"]["state"] = words
        if kind is _RANDOM_STATE:
            scratch.set_state(state)  # This drops a normal that it kept, too.
        else:
            bits.state = state

    return scratch, restart


class _OnBits(random.Random):
    """Python's distributions on a generator whose state is small."""

    def __init__(self, bits: np.random.PCG64) -> None:
        self._raw = bits.random_raw

    def random(self) -> float:
        return (self._raw() >> 11) * 2.0**-53

    def getrandbits(self, k: int) -> int:
        return sum(self._raw() << shift for shift in range(0, k, 64)) % (1 << k)

    def gauss(self, mu: float = 0.0, sigma: float = 1.0) -> float:
        return self.normalvariate(mu, sigma)  # Python's own keeps a value for the next caller.
