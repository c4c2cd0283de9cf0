"""`so.set_capacity`: shifts, closing times and other changes to what a resource holds."""

import functools
import math
from typing import Any

import simpy
from simpy.resources.resource import Preempted

from simopt_rsm.errors import ProblemError
from simopt_rsm.simulation.measures.collecting import RESOURCE
from simopt_rsm.validation import FLAG, Rule, is_number

_AMOUNT = Rule("a number of at least 0", lambda v: is_number(v) and v >= 0)
_PLACES = Rule(
    "a whole number of at least 0", lambda v: _AMOUNT.holds(v) and (v == math.inf or v == int(v))
)


def set_capacity(
    resource: simpy.Resource | simpy.Container | simpy.Store,
    capacity: float,
    *,
    preempt: bool = False,
) -> None:
    """Change the capacity of a SimPy resource, container or store now. It may be 0.

    All who then fit are let in. Users beyond a lower capacity finish, unless `preempt` interrupts
    them as SimPy does: the lowest in priority first, and among equals the latest.
    """
    RESOURCE.check("What so.set_capacity changes", resource)
    (_AMOUNT if isinstance(resource, simpy.Container) else _PLACES).check("A capacity", capacity)
    FLAG.check("preempt", preempt)
    if preempt and not isinstance(resource, simpy.Resource):
        raise ProblemError(
            f"Only a resource has users to pre-empt, but got a {type(resource).__name__}. Leave "
            "preempt out, and get what is too much from it."
        )
    resource._capacity = capacity
    if resource.capacity != capacity:
        raise ProblemError(
            f"so.set_capacity needs SimPy's own capacity, but this {type(resource).__name__} "
            f"still gives {resource.capacity!r} for {capacity!r}. Remove its capacity property."
        )
    if isinstance(resource, simpy.PreemptiveResource) and "_do_put" not in vars(resource):
        vars(resource)["_do_put"] = functools.partial(_put_if_of_use, resource)
    if preempt:
        _interrupt_surplus(resource)
    waiting = math.inf
    while 0 < len(resource.put_queue) < waiting:  # SimPy lets in one at a time.
        waiting = len(resource.put_queue)
        resource._trigger_put(None)


def _put_if_of_use(resource: Any, request: Any) -> Any:
    """SimPy would pre-empt where that frees no place, and fails where there is nobody."""
    is_of_use = max(len(resource.users), 1) <= resource.capacity
    return type(resource)._do_put(resource, request) if is_of_use else None


def _interrupt_surplus(resource: Any) -> None:
    caller, users = resource._env.active_process, resource.users
    # SimPy can't interrupt the caller, or a process that has ended.
    able = [each for each in users if each.proc not in (None, caller) and each.proc.is_alive]
    able.sort(key=lambda request: getattr(request, "key", 0))
    while able and len(users) > resource.capacity:
        users.remove(request := able.pop())
        request.proc.interrupt(Preempted(caller, request.usage_since, resource))
