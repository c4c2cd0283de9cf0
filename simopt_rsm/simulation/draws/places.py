"""Names for a place in the code that depend neither on its file nor on the functions around it."""

import dis
import functools
import re
from collections.abc import Collection
from types import CodeType, FrameType

from simopt_rsm.simulation.reach import names_in

_INLINE = "LOAD_SMALL_INT", "LOAD_COMMON_CONSTANT"


def place_name(frame: FrameType) -> str:
    """The function and where in it the call ends, which is the same on every Python."""
    owner = frame  # Only before Python 3.12 has a comprehension a frame of its own.
    while owner.f_code.co_name.endswith("comp>") and owner.f_back:
        owner = owner.f_back
    return _by_position(frame.f_code, frame.f_lasti, owner.f_code)


@functools.lru_cache(maxsize=4096)
def _by_position(code: CodeType, offset: int, owner: CodeType) -> str:
    _, line, _, column = list(code.co_positions())[offset // 2]
    function = re.sub(r"<(locals|\w+comp)>\.", "", owner.co_qualname)
    if not owner.co_name.isidentifier():  # What a lambda mentions tells it from its neighbours.
        function += f"{sorted({*names_in(owner), *owner.co_freevars})}{sorted(literals(owner))}"
    return f"{function}+{(line or 0) - owner.co_firstlineno}:{column}"


@functools.lru_cache(maxsize=4096)
def bytecode_name(code: CodeType, offset: int, others: Collection[CodeType]) -> str:
    """The name for `split_streams=True`, which keeps its bits and so depends on the version."""
    positions = list(code.co_positions())
    rank = list(dict.fromkeys(positions)).index(positions[offset // 2])
    if code.co_name.isidentifier():
        return f"{code.co_qualname} {rank}"
    # From Python 3.14 on, small integers are not among the constants, so lambdas may collide.
    twins = [x for x in others if x.co_qualname == code.co_qualname and _marks(x) == _marks(code)]
    hidden = _small_integers(code) if len(set(map(_small_integers, twins))) > 1 else ""
    return f"{code.co_qualname} {rank} {_marks(code)}{hidden}"


def _marks(code: CodeType) -> str:
    numbers = [each for each in code.co_consts if isinstance(each, int | float)]
    return f"{code.co_names} {code.co_freevars} {numbers}"


def _small_integers(code: CodeType) -> tuple[int, ...]:
    return tuple(
        x.argval
        for x in dis.get_instructions(code)
        if x.opname in _INLINE and x.argval in range(-1, 256)
    )


def nested(code: CodeType) -> list[CodeType]:
    return [code, *(x for each in code.co_consts if type(each) is CodeType for x in nested(each))]


@functools.lru_cache(maxsize=4096)
def literals(code: CodeType) -> frozenset[float]:
    steps = (step for each in nested(code) for step in dis.get_instructions(each))
    loaded = (x.argval for x in steps if x.opname in ("LOAD_CONST", *_INLINE))
    return frozenset(each for each in loaded if type(each) in (int, float))
