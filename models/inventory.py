"""A shop that reviews its stock each morning, and orders up to S when it has less than s."""

from collections.abc import Generator
from typing import Any

import numpy as np
import simpy

import simopt_rsm as so


@so.model({"s": so.Real(0, 150, start=120), "S": so.Real(50, 300, start=240)})
def shop(
    env: simpy.Environment,
    streams: dict[str, np.random.Generator],
    s: float,
    S: float,
    mean_demand: float = 10.0,
    lead_days: tuple[int, int] = (1, 4),
    order_cost: float = 200.0,
    holding_cost: float = 1.0,
    shortage_cost: float = 20.0,
    days: int = 2000,
) -> Generator[simpy.Event, Any, dict[str, float]]:
    """Mean costs a day, and the share of demand met from the shelf. Unmet demand waits.

    The costs are for an order, for a unit kept overnight, and for a unit delivered late.
    """
    shortest, longest = lead_days
    calendar = np.arange(-longest, days)  # The days before 0 fill the supply line.
    demands = streams["demand"].exponential(mean_demand, len(calendar))
    # A truck sets out every day, with or without an order, and never overtakes an earlier one.
    trips = streams["lead time"].integers(shortest, longest + 1, len(calendar))
    lead_times = np.maximum.accumulate(calendar + trips) - calendar

    s = min(s, S)
    # Drawn from its steady state, so that no long warm-up is needed.
    stock = position = min(S, s + streams["start"].random() * (S - s + mean_demand))
    orders = held = late = 0.0

    def delivery(amount: float, lead_time: int) -> Generator[simpy.Event, Any, None]:
        nonlocal stock
        yield env.timeout(lead_time + 0.5)  # At noon, before the day's demand is served.
        stock += amount

    for day, demand, lead_time in zip(
        calendar.tolist(), demands.tolist(), lead_times.tolist(), strict=True
    ):
        if position < s:  # The position counts what is on order too.
            env.process(delivery(S - position, lead_time))
            position = S
            orders += day >= 0
        yield env.timeout(1)
        stock -= demand
        position -= demand
        if day >= 0 and stock >= 0:
            held += stock
        elif day >= 0:
            late += min(demand, -stock)

    ordering, holding = order_cost * orders / days, holding_cost * held / days
    shortage = shortage_cost * late / days
    return {
        "cost": ordering + holding + shortage,
        "ordering": ordering,
        "holding": holding,
        "shortage": shortage,
        # Dividing by the run's own demand would bias the mean.
        "fill_rate": 1 - late / (days * mean_demand),
    }


inventory = shop.with_goal(minimize="cost", subject_to="s <= S - 1")
inventory_fill_rate = shop.with_goal(
    minimize="ordering + holding", subject_to=["fill_rate >= 0.95", "s <= S - 1"]
)
