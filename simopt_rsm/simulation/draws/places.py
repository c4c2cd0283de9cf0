"""Names for a place in the code that depend neither on its file nor on the functions around it."""

import dis
import functools
import re
from collections.abc import Collection, Iterator
from types import CodeType, FrameType

from simopt_rsm.simulation.reach import names_in

# From Python 3.12 on, these run in their function's own frame.
_COMPREHENSIONS = "<listcomp>", "<setcomp>", "<dictcomp>"


def place_name(frame: FrameType) -> str:
    """The function and where in it the call ends, which is the same on every Python."""
    owner = frame
    while owner.f_code.co_name in _COMPREHENSIONS and owner.f_back:
        owner = owner.f_back
    return _by_position(frame.f_code, frame.f_lasti, owner.f_code)


@functools.lru_cache(maxsize=4096)
def _by_position(code: CodeType, offset: int, owner: CodeType) -> str:
    _, line, _, column = list(code.co_positions())[offset // 2]
    function = re.sub(r"<(locals|listcomp|setcomp|dictcomp)>\.", "", owner.co_qualname)
    if not owner.co_name.isidentifier():  # What a lambda mentions tells it from its neighbours.
        function += str([sorted({*names_in(owner), *owner.co_freevars}), sorted(literals(owner))])
    return f"{function}+{(line or 0) - owner.co_firstlineno}:{column}"


@functools.lru_cache(maxsize=4096)
def bytecode_name(code: CodeType, offset: int, others: Collection[CodeType]) -> str:
    """The name for `split_streams=True`. It is bound to Python's version, and keeps its bits."""
    positions = list(code.co_positions())
    rank = list(dict.fromkeys(positions)).index(positions[offset // 2])
    if code.co_name.isidentifier():
        return f"{code.co_qualname} {rank}"
    twins = [each for each in others if _mentions(each) == _mentions(code)]
    # From Python 3.14 on, small integers are not among the constants.
    hidden = _small(code) if any(_small(each) != _small(code) for each in twins) else ""
    return f"{code.co_qualname} {rank} {_mentions(code)[1]}{hidden}"


def _mentions(code: CodeType) -> tuple[str, str]:
    numbers = [each for each in code.co_consts if isinstance(each, int | float)]
    return code.co_qualname, f"{code.co_names} {code.co_freevars} {numbers}"


def _small(code: CodeType) -> list[int]:
    return [x.argval for x in dis.get_instructions(code) if x.opname == "LOAD_SMALL_INT"]


def nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for each in code.co_consts:
        yield from nested(each) if isinstance(each, CodeType) else ()


@functools.lru_cache(maxsize=4096)
def literals(code: CodeType) -> frozenset[float]:
    """The numbers that `code` and the functions nested in it load."""
    steps = (step for each in nested(code) for step in dis.get_instructions(each))
    loaded = (x.argval for x in steps if x.opname in ("LOAD_CONST", "LOAD_SMALL_INT"))
    return frozenset(each for each in loaded if type(each) in (int, float))
