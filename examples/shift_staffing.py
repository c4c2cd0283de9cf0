"""The cheapest rota that answers 80% of a help line's calls within a minute."""

import simpy

import simopt_rsm as so

CALLS_AN_HOUR = {"morning": 14, "afternoon": 22, "evening": 9}
SHIFT, TALK, TARGET = 240, 6, 1  # minutes


@so.model({shift: so.Integer(1, 8) for shift in CALLS_AN_HOUR})
def help_line(env, streams, **agents):
    """Each shift takes the calls that arrive in its hours, and stays until they are done."""
    calls = []

    def call(desk, talk):
        arrived = env.now
        with desk.request() as turn:
            yield turn
            wait = env.now - arrived
            yield env.timeout(talk)
        return wait

    for shift, rate in CALLS_AN_HOUR.items():
        desk, end = simpy.Resource(env, agents[shift]), env.now + SHIFT
        while (gap := streams["arrivals"].exponential(60 / rate)) < end - env.now:
            yield env.timeout(gap)
            # Drawn on arrival, so that a call takes as long under any rota.
            calls.append(env.process(call(desk, streams["talk"].exponential(TALK))))
        yield env.timeout(end - env.now)

    yield env.all_of(calls)
    return {"service": sum(each.value <= TARGET for each in calls) / len(calls)}


if __name__ == "__main__":
    result = so.optimize(
        help_line,
        minimize="80 * morning + 100 * afternoon + 90 * evening",
        subject_to="service >= 0.8",
        allowance={"service >= 0.8": 0.02},  # A service level that is surely above 78% will do.
    )
    print(result)
