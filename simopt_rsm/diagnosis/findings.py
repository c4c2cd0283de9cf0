"""The words for each fault."""

from collections.abc import Mapping, Sequence

from simopt_rsm.diagnosis.settling import Drift
from simopt_rsm.results.diagnosis import Finding
from simopt_rsm.simulation.responses import LARGEST
from simopt_rsm.simulation.runs import Run


def leak(name: str, first: Run, again: Run, maker: str | None) -> Finding:
    values = [run.responses.get(name) for run in (first, again)]
    seen = f"The same point and seed gave {name!r} as {values[0]} and then {values[1]}"
    if maker:
        cause = f"{maker} starts a generator without one, or state leaks between runs"
        return Finding("seed", f"{seen}. The seed is ignored: {cause}.", own_generator(maker)[1])
    return Finding(
        "leak",
        f"{seen}. State leaks between runs, or some draws don't follow the run's seed.",
        "make every list, counter and generator inside the model's function, or reset it there. "
        "Look at module variables, class attributes and default arguments.",
    )


def own_generator(maker: str) -> tuple[str, str]:
    return (
        f"Every seed gave the same responses: {maker} makes a generator without the run's seed. "
        "Every run is the same sample path, so intervals are far too narrow.",
        "add a parameter named seed and pass it on there, or draw from streams[name].",
    )


def fixed_seed(maker: str | None) -> Finding:
    if maker:
        return Finding("seed", *own_generator(maker))
    return Finding(
        "seed",
        "Every seed gave the same responses. The seed is ignored, or the model reseeds itself, "
        "or it has no noise here.",
        "add a parameter named seed and pass it to each generator, or draw from streams[name]. "
        "A model that is meant to have no noise needs no change.",
    )


def no_effect(name: str, low: float, high: float) -> Finding:
    return Finding(
        "no_effect",
        f"The decision {name!r} has no effect: no response moved between {low:g} and {high:g}.",
        "see that its value reaches the simulation and that no constant overrides it. If it "
        f"truly doesn't matter, pin it with model.fix({name}=...).",
    )


def idle_choice(name: str) -> Finding:
    return Finding(
        "no_effect",
        f"The decision {name!r} has no effect: every option gave the same responses.",
        "see that the model tells the options apart, spelling included. If they truly don't "
        f"matter, pin it with model.fix({name}=...).",
    )


def flat(name: str, here: float, near: float) -> Finding:
    return Finding(
        "flat",
        f"The decision {name!r} has no effect between {here:g} and {near:g}, though it has "
        "farther away. A search would see no slope here.",
        "if the model rounds it, as SimPy does a capacity, make it an so.Integer. Otherwise "
        "start where it matters.",
    )


def weak_common_numbers(correlations: Mapping[str, float]) -> Finding:
    listed = ", ".join(f"{value:.2f} for {name!r}" for name, value in correlations.items())
    return Finding(
        "common_numbers",
        "Common random numbers don't help much. After a small step in a decision, runs on one "
        f"seed correlate at only {listed}.",
        'give each source of randomness its own stream, as in streams["arrivals"], and draw '
        "each entity's numbers when it arrives. Or have the library do it, with "
        'so.model(..., split_streams=True) or split_streams="process".',
    )


def drift(drifts: Mapping[str, Drift], warm_up: float | None) -> Finding:
    listed = "; ".join(f"{n!r} from {d.early:.3g} to {d.late:.3g}" for n, d in drifts.items())
    span = f"the time after warm_up={warm_up:g}" if warm_up else "the run"
    return Finding(
        "drift",
        f"A measure is still drifting, so its mean depends on the run's length. From the first to "
        f"the last third of {span}: {listed}.",
        "for the long-run mean, print so.find_warm_up(model, x) and set so.model(..., warm_up=). "
        "A queue that never settles is overloaded here. A run that stands for one day, from "
        "opening to closing, needs no change.",
    )


def idle_warm_up(warm_up: float) -> Finding:
    return Finding(
        "warm_up",
        f"warm_up={warm_up:g} has no effect. It applies to what so.watch and so.record measure, "
        "and the model uses neither.",
        "measure with those, or leave the early values out of your own lists and remove warm_up.",
    )


def not_finite(name: str, bad: Sequence[Run], total: int) -> Finding:
    return Finding(
        "nan",
        f"The response {name!r} was NaN, beyond {LARGEST:g} or missing in {len(bad)} of {total} "
        f"runs. To see one: {_repeat(bad[0])}",
        "return a number in that case too (a mean over nobody is the usual cause), narrow the "
        'bounds, or optimize with on_error="avoid".',
    )


def failure(bad: Sequence[Run], total: int) -> Finding:
    return Finding(
        "failure",
        f"{len(bad)} of {total} runs failed, the first with: {bad[0].failure} "
        f"To see it: {_repeat(bad[0])}",
        'mend the model there, narrow the bounds, or optimize with on_error="avoid".',
    )


def _repeat(run: Run) -> str:
    return f"model.run({run.x}, seed={run.seed})"
