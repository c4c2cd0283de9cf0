"""The true means of the bundled models, to judge answers by.

Each function takes a point and, by keyword, whatever the model was given with `fix`.
"""

import inspect
import math
from collections.abc import Mapping, Sequence
from types import SimpleNamespace
from typing import Any

import numpy as np
import scipy

import simopt_rsm as so

from .inventory import inventory
from .queueing import queue
from .staffing import staffing

_LONGEST_LINE = 35


def inventory_means(x: Mapping[str, float], **settings: Any) -> dict[str, float]:
    """The means of `inventory` and `inventory_fill_rate`.

    Under exponential demand, the position after a review is S if the shop has just ordered, and
    otherwise uniform from s to S. Today's stock is the position on the day that the latest truck
    to arrive set out, less the demand since then.
    """
    p = _parameters(inventory, x, settings)
    # In units of a day's mean demand, the demand over n days is a standard gamma variate.
    s, S = min(p.s, p.S) / p.mean_demand, p.S / p.mean_demand
    orders = 1 / (1 + S - s)

    def backlog(days: int) -> float:
        spread = _gamma_loss(days, s, order=2) - _gamma_loss(days, S, order=2)
        return float(orders * (_gamma_loss(days, S, order=1) + spread))

    position = orders * (S + (S**2 - s**2) / 2)
    held = late = 0.0
    for age, chance in _latest_truck_ages(*p.lead_days).items():
        held += chance * (position - (age + 1) + backlog(age + 1))
        late += chance * (backlog(age + 1) - backlog(age))
    costs = {
        "ordering": p.order_cost * orders,
        "holding": p.holding_cost * p.mean_demand * held,
        "shortage": p.shortage_cost * p.mean_demand * late,
    }
    return {"cost": sum(costs.values()), **costs, "fill_rate": 1 - late}


def queue_means(x: Mapping[str, float], **settings: Any) -> dict[str, float]:
    """The means of `queue` and `queue_lead_time`, each of whose stations is an M/M/1 queue."""
    p = _parameters(queue, x, settings)
    rates = np.array([p.cut, p.weld, p.paint])
    if rates.min() <= p.arrival_rate:
        raise so.ProblemError(
            f"A steady state needs every rate above the arrival rate, {p.arrival_rate}, "
            f"but got {rates.min()}. Raise that rate."
        )
    lead_time = float(np.sum(1 / (rates - p.arrival_rate)))
    costs = {
        "capacity": float(rates @ p.rate_costs),
        "waiting": p.waiting_cost * p.arrival_rate * lead_time,
    }
    return {"cost": sum(costs.values()), **costs, "lead_time": lead_time}


def erlang_c_means(x: Mapping[str, float], **settings: Any) -> dict[str, float]:
    """The means of `staffing.fix(erlang_c=True)`. An overloaded shift answers nobody in time."""
    p = _parameters(staffing, x, settings)
    shares = []
    for agents, rates in zip((p.morning, p.midday, p.afternoon, p.evening), p.calls, strict=True):
        load = sum(rates) / len(rates) * p.talk_time / 60
        late = _delay_chance(agents, load) * math.exp(
            min(load - agents, 0) * p.target / p.talk_time
        )
        shares.append(1 - late)
    counts = [round(sum(rates)) for rates in p.calls]
    return {"service": float(np.average(shares, weights=counts)), "gave_up": 0.0}


def staffing_means(x: Mapping[str, float], **settings: Any) -> dict[str, float]:
    """The service of `staffing`, as expected calls answered in time over expected calls."""
    p = _parameters(staffing, x, settings)
    rota = (p.morning, p.midday, p.afternoon, p.evening)
    answered = sum(_answered_in_time(n, rates, p) for n, rates in zip(rota, p.calls, strict=True))
    return {"service": answered / sum(map(sum, p.calls))}


def _answered_in_time(agents: int, rates: Sequence[float], p: SimpleNamespace) -> float:
    """One shift's expected calls answered in time, by Kolmogorov's forward equations."""
    states = agents + _LONGEST_LINE
    moves_up = agents / p.talk_time + np.arange(_LONGEST_LINE) / p.patience
    in_line = np.diag(moves_up, -1) - np.diag(np.r_[0, moves_up + 1 / p.patience])
    in_time = np.r_[np.ones(agents), scipy.linalg.expm(in_line * p.target)[1:, 0]]
    present = np.arange(1, states)
    leaving = present.clip(max=agents) / p.talk_time + (present - agents).clip(0) / p.patience
    chances = np.eye(states + 1)[0]  # The last entry adds up the calls answered in time.
    for rate in rates:
        flows = np.diag(np.full(states - 1, rate / 60), 1) + np.diag(leaving, -1)
        flows = np.c_[flows - np.diag(flows.sum(1)), in_time * rate / 60]
        chances = chances @ scipy.linalg.expm(60 * np.r_[flows, np.zeros((1, states + 1))])
    return float(chances[-1])


def _delay_chance(agents: int, load: float) -> float:
    """Erlang's C formula, from the recursion for his B formula."""
    if load >= agents:
        return 1.0
    blocked = 1.0
    for servers in range(1, agents + 1):
        blocked = load * blocked / (servers + load * blocked)
    return blocked / (1 - load / agents * (1 - blocked))


def _latest_truck_ages(shortest: int, longest: int) -> dict[int, float]:
    """The chance of each age in days. A truck is in once its trip and all earlier ones are over."""
    ages = range(shortest, longest + 1)
    trip_over = np.arange(1, len(ages) + 1) / len(ages)
    at_most = np.cumprod(trip_over[::-1])[::-1]
    return dict(zip(ages, np.diff(at_most, prepend=0).tolist(), strict=True))


def _gamma_loss(shape: int, level: float, order: int) -> float:
    """E[max(D - level, 0) ** order] / order!, for a standard gamma D of whole `shape`."""
    # Of D's exponential stages, a Poisson number are over by `level`.
    over = np.arange(shape)
    chances = np.exp(scipy.special.xlogy(over, level) - level - scipy.special.gammaln(over + 1))
    return float(chances @ scipy.special.comb(shape - over + order - 1, order))


def _parameters(
    model: so.Model, x: Mapping[str, float], settings: Mapping[str, Any]
) -> SimpleNamespace:
    """Every argument of the model's function, with its own defaults for those not given."""
    arguments = inspect.signature(model.function).bind(None, None, **x, **settings)
    arguments.apply_defaults()
    return SimpleNamespace(**arguments.arguments)
