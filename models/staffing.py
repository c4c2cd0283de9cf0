"""A help line with four shifts: the cheapest rota that answers 80% of calls within a minute."""

import math
from collections.abc import Generator, Sequence
from typing import Any

import numpy as np
import simpy
from numpy.typing import NDArray

import simopt_rsm as so

AGENTS = so.Integer(1, 10, start=8)
# Expected calls in each hour from 06:00 to 22:00, one row a shift.
CALLS = ((8, 14, 20, 22), (24, 28, 26, 22), (20, 18, 18, 16), (16, 14, 12, 10))


@so.model({"morning": AGENTS, "midday": AGENTS, "afternoon": AGENTS, "evening": AGENTS})
def help_line(
    env: simpy.Environment,
    streams: dict[str, np.random.Generator],
    morning: int,
    midday: int,
    afternoon: int,
    evening: int,
    calls: Sequence[Sequence[float]] = CALLS,
    talk_time: float = 6.0,
    patience: float = 8.0,
    target: float = 1.0,
    erlang_c: bool = False,
) -> Generator[simpy.Event, Any, dict[str, float]]:
    """The shares of a day's calls answered within `target`, and given up. Times are in minutes.

    A shift stays until its own callers are done. With `erlang_c`, nobody gives up, and each
    shift is in the steady state of its mean rate of calls.
    """
    answer_times: list[float] = []

    def caller(
        team: simpy.Resource, talk: float, stays: float, counted: bool = True
    ) -> Generator[simpy.Event, Any, None]:
        called = env.now
        with team.request() as turn:
            yield turn if turn.triggered or erlang_c else turn | env.timeout(stays)
            if counted:
                answer_times.append(env.now - called if turn.triggered else math.inf)
            if turn.triggered:
                yield env.timeout(talk)

    def shift(agents: int, rates: Sequence[float], name: str) -> Generator[simpy.Event, Any, None]:
        team = simpy.Resource(env, agents)
        gaps = (steady_gaps if erlang_c else call_gaps)(streams[f"{name} calls"], rates)
        # Each caller brings a talk time and a patience, so they are the same under every rota.
        needs = streams[f"{name} needs"].exponential((talk_time, patience), (len(gaps), 2))
        if erlang_c:
            load = float(np.mean(rates)) * talk_time / 60
            for talk in steady_backlog(streams[f"{name} backlog"], agents, load):
                env.process(caller(team, talk * talk_time, math.inf, counted=False))
        callers = []
        for gap, (talk, stays) in zip(gaps.tolist(), needs.tolist(), strict=True):
            yield env.timeout(gap)
            callers.append(env.process(caller(team, talk, stays)))
        yield env.all_of(callers)

    rota = {"morning": morning, "midday": midday, "afternoon": afternoon, "evening": evening}
    shifts = []
    for (name, agents), rates in zip(rota.items(), calls, strict=True):
        shifts.append(env.process(shift(agents, rates, name)))
        yield env.timeout(60 * len(rates))
    yield env.all_of(shifts)

    waits = np.array(answer_times)
    return {"service": float(np.mean(waits <= target)), "gave_up": float(np.mean(np.isinf(waits)))}


def call_gaps(rng: np.random.Generator, rates: Sequence[float]) -> NDArray[np.float64]:
    """The minutes between Poisson arrivals whose rate changes on the hour."""
    hours = np.repeat(np.arange(len(rates)), rng.poisson(rates))
    return 60 * np.diff(np.sort(hours + rng.random(len(hours))), prepend=0)


def steady_gaps(rng: np.random.Generator, rates: Sequence[float]) -> NDArray[np.float64]:
    """Gaps for the expected number of calls, at the mean rate. The first meets the backlog."""
    gaps = rng.exponential(60 / np.mean(rates), round(sum(rates)))
    gaps[:1] = 0
    return gaps


def steady_backlog(rng: np.random.Generator, agents: int, load: float) -> list[float]:
    """The work of the callers already in a steady M/M/c queue, in mean talk times."""
    if load >= agents:  # The queue has grown without end, so nobody is answered in time.
        return [1e6] * agents
    weights = np.r_[1, load / np.minimum(np.arange(1, 1000), agents)].cumprod().cumsum()
    count = np.searchsorted(weights, rng.random() * weights[-1])
    return list(rng.exponential(size=count))


staffing = help_line.with_goal(
    minimize="90 * morning + 80 * midday + 80 * afternoon + 100 * evening",
    subject_to="service >= 0.8",
)
