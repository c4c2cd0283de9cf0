"""A line of three stations, where a faster station costs more and so does a job that waits."""

from collections.abc import Generator
from typing import Any

import numpy as np
import simpy

import simopt_rsm as so

RATE = so.Real(1.25, 6, start=5)


@so.model({"cut": RATE, "weld": RATE, "paint": RATE})
def line(
    env: simpy.Environment,
    streams: dict[str, np.random.Generator],
    cut: float,
    weld: float,
    paint: float,
    arrival_rate: float = 1.0,
    rate_costs: tuple[float, float, float] = (6.0, 14.0, 10.0),
    waiting_cost: float = 15.0,
    jobs: int = 300,
) -> Generator[simpy.Event, Any, dict[str, float]]:
    """Mean costs an hour, and a job's mean hours in the line. Rates are in jobs an hour.

    The costs are for an hour of a unit of each station's rate, and for a job's hour in the line.
    """
    rates = np.array([cut, weld, paint])
    stations = [simpy.Resource(env) for _ in rates]
    lead_times = []

    # Each job brings its work with it, so it is the same job whatever the rates are.
    gaps = streams["arrivals"].exponential(1 / arrival_rate, jobs)
    work = streams["work"].exponential(size=(jobs, len(rates)))
    hours = work / rates
    # The first job stays as long as one in a steady line would, so no warm-up is needed.
    hours[0] = work[0] / np.where(rates > arrival_rate, rates - arrival_rate, rates)

    def job(needs: list[float]) -> Generator[simpy.Event, Any, None]:
        arrived = env.now
        for station, need in zip(stations, needs, strict=True):
            with station.request() as turn:
                yield turn
                yield env.timeout(need)
        lead_times.append(env.now - arrived)

    for gap, needs in zip(gaps.tolist(), hours.tolist(), strict=True):
        yield env.timeout(gap)
        last = env.process(job(needs))
    yield last

    lead_time = sum(lead_times) / jobs
    capacity, waiting = float(rates @ rate_costs), waiting_cost * arrival_rate * lead_time
    return {
        "cost": capacity + waiting,
        "capacity": capacity,
        "waiting": waiting,
        "lead_time": lead_time,
    }


queue = line.with_goal(minimize="cost")
queue_lead_time = line.with_goal(minimize="capacity", subject_to="lead_time <= 3")
