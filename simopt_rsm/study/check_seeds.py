"""Whether a model's responses follow from its seed, and from nothing else."""

import math
from collections.abc import Collection, Sequence

from simopt_rsm.oracle.bytecode import Seeding, seedings, steps
from simopt_rsm.oracle.fingerprint import Reach
from simopt_rsm.oracle.gate import Gate
from simopt_rsm.oracle.model import Model
from simopt_rsm.oracle.runs import Job, Run
from simopt_rsm.oracle.seeds import Purpose, run_seeds
from simopt_rsm.problem.decisions import Point
from simopt_rsm.study import check_findings as found

REPEAT_RUNS = 4


def repeat_runs(gate: Gate, x: Point, needed: Collection[str]) -> list[Run]:
    """One run, one on another seed, and the first twice more, all in one process.

    A resume begins a new process, which forgets what leaked. Wherever it falls, two of the three
    like runs still share a process.
    """
    first, other = run_seeds(gate.seed, Purpose.CHECK, gate.fresh(Purpose.CHECK, 2))
    jobs = [Job(x, seed, in_turn=True) for seed in (first, other, first, first)]
    return gate.run_jobs(Purpose.CHECK, jobs, needed)


def unrepeatable(
    model: Model | None, repeats: Sequence[Run], names: Collection[str]
) -> found.Finding | None:
    """The finding if the like runs of `repeat_runs` differ in one of the responses `names`."""
    alike = [run for run in repeats if run.seed == repeats[0].seed and not run.failure]
    for again in alike[1:]:
        if moved := differing(alike[0], again, names):
            unseeded = next((each for each in _seedings(model) if each.source == "nothing"), None)
            return found.leak(moved[0], alike[0], again, unseeded)
    return None


def all_alike(runs: Sequence[Run], names: Collection[str]) -> bool:
    return not any(run.failure or differing(runs[0], run, names) for run in runs)


def differing(first: Run, second: Run, names: Collection[str]) -> list[str]:
    """The responses that differ by more than the rounding of a sum taken in another order."""

    def agree(name: str) -> bool:
        one, other = (run.responses.get(name, math.nan) for run in (first, second))
        return math.isclose(one, other, rel_tol=1e-13) or (math.isnan(one) and math.isnan(other))

    return [name for name in names if not agree(name)]


def own_seeding(model: Model | None) -> Seeding | None:
    """Where the model seeds a generator with something that can't be the run's seed.

    This tells a model that reseeds itself from one without noise, as their runs look the same.
    """
    sources = ("constant",) if model and _uses_its_seed(model) else ("constant", "variable")
    return next((each for each in _seedings(model) if each.source in sources), None)


def _seedings(model: Model | None) -> list[Seeding]:
    functions = Reach(model.function, model.settings).functions if model else []
    return [each for function in functions for each in seedings(function.__code__)]


def _uses_its_seed(model: Model) -> bool:
    given = set(model.supplied) - {"env"}
    if (code := getattr(model.function, "__code__", None)) is None:
        return bool(given)
    loaded = [step.argument for step in steps(code) if "LOAD_" in step.name]
    # One instruction may load two variables.
    names = {name for each in loaded for name in (each if isinstance(each, tuple) else [each])}
    return bool(given if hasattr(model.function, "__wrapped__") else given & names)
