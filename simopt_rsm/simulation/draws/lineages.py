"""`split_streams="process"`: a draw's numbers follow from its place and the process that draws."""

import functools
import random
from collections.abc import Callable
from hashlib import blake2b
from typing import Any

import numpy as np
import simpy

from simopt_rsm.simulation.processes import process_name

_BITS = np.random.PCG64(0)  # It is set anew for each draw: a new one costs as much as a customer.
_STATE: Any = _BITS.state


class _OnBits(random.Random):
    gauss = random.Random.normalvariate  # Python's own keeps a value for the next caller.

    def random(self) -> float:
        return (_BITS.random_raw() >> 11) * 2.0**-53

    def getrandbits(self, k: int) -> int:
        return sum(_BITS.random_raw() << shift for shift in range(0, k, 64)) % (1 << k)


_LEGACY, _set_state = np.random.RandomState(_BITS), functools.partial(setattr, _BITS, "state")
# By kind of generator: its like on those bits, and what sets all of its state.
SCRATCH: dict[type, tuple[Any, Callable[[Any], None]]] = {
    random.Random: (_OnBits(0), _set_state),
    np.random.Generator: (np.random.Generator(_BITS), _set_state),
    np.random.RandomState: (_LEGACY, _LEGACY.set_state),
}


class Lineages:
    """Gives each process a digest of its descent, as of the 17th visitor of the 2nd door."""

    def __init__(self) -> None:
        self._clocks: list[simpy.Environment] = []
        self._outside: tuple[bytes, dict[bytes, int]] = b"", {}

    def add(self, env: simpy.Environment, process: Any) -> None:
        if env not in self._clocks:
            self._clocks.insert(0, env)
        process._simopt_rsm_lineage = self._next(process_name(process).encode(), self._outside), {}

    def _next(self, name: bytes, lineage: Any = None) -> bytes | None:
        """The address of the active process's next child or draw of this `name`."""
        for env in self._clocks:
            if env._active_proc is not None:
                lineage = getattr(env._active_proc, "_simopt_rsm_lineage", lineage)
                break
        if lineage is None:
            return None
        digest, counts = lineage
        counts[name] = count = counts.get(name, 0) + 1
        return blake2b(b"%b%b %d" % (digest, name, count), digest_size=16).digest()

    def aligned(self, generator: Any, method: str, stream: bytes) -> Callable[..., Any]:
        scratch, restart = SCRATCH[type(generator)]
        split, shared, words = getattr(scratch, method), getattr(generator, method), _STATE["state"]

        def draw(*arguments: Any, **options: Any) -> Any:
            if (address := self._next(stream)) is None:
                return shared(*arguments, **options)
            words["state"] = int.from_bytes(address)
            restart(_STATE)
            return split(*arguments, **options)

        return draw
