"""Giving up on a model that fails wherever a search tries it."""

from collections import Counter

from simopt_rsm.errors import ModelError
from simopt_rsm.oracle.gate import Gate
from simopt_rsm.problem.space import Space

# The runs that each combination of choices gets: these, and so many more for each decision.
_PATIENCE, _PATIENCE_BY_DECISION = 200, 20


def give_up_if_hopeless(gate: Gate, space: Space) -> None:
    patience = _PATIENCE + _PATIENCE_BY_DECISION * space.size
    if len(gate.runs) < patience or not all(run.failure for run in gate.runs):
        return
    choices = [name for name, is_one in zip(space.names, space.nominal, strict=True) if is_one]
    tried = Counter(tuple(run.x[name] for name in choices) for run in gate.runs)
    if (
        gate.first_failure
        and min(tried.values()) >= patience
        and len(tried) >= len(space.options())
    ):
        raise nowhere_runs(gate.first_failure, f"all {len(gate.runs)} runs failed")


def nowhere_runs(first: ModelError, count: str) -> ModelError:
    message = f"No point was found at which the model runs: {count}. The first of them:\n{first}"
    return ModelError(message, first.x, first.seed)
