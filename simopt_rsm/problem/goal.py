"""An objective with its limits, and the numbers that a run contributes to them."""

from collections.abc import Collection, Iterable, Mapping
from functools import cached_property

import attrs
import numpy as np

from simopt_rsm.arrays import Floats
from simopt_rsm.errors import ProblemError
from simopt_rsm.problem.expression import Expression, Limit, parse_expression, parse_limit
from simopt_rsm.problem.objective import Linear, Objective
from simopt_rsm.surface.regression import Quadratic


@attrs.frozen(slots=False)
class Goal:
    """An objective, the `limits` that hold in expectation and the `known` ones on decisions.

    A run gives *measures*: the objective's terms, then each limit's excess. Their means give
    *outputs*: the objective to minimize, then each limit's excess. For a linear objective the two
    are the same.
    """

    objective: Objective
    limits: tuple[Limit, ...]
    known: tuple[Limit, ...]
    responses: tuple[str, ...]

    @classmethod
    def of(
        cls,
        objective: Objective,
        limits: Iterable[Limit],
        decisions: Collection[str],
        pinned: Mapping[str, float],
    ) -> "Goal":
        """Sort `limits` into expected and known ones. Any name but a decision's is a response."""
        if isinstance(objective, Linear):
            objective = attrs.evolve(objective, expression=objective.expression.given(pinned))
        limits = [attrs.evolve(each, quantity=each.quantity.given(pinned)) for each in limits]
        known = tuple(each for each in limits if set(each.quantity.weights) <= set(decisions))
        expected = tuple(each for each in limits if each not in known)
        expressions = [*objective.terms, *(limit.quantity for limit in expected)]
        names = (name for each in expressions for name in each.weights if name not in decisions)
        return cls(objective, expected, known, tuple(dict.fromkeys(names)))

    @cached_property
    def measures(self) -> tuple[Expression, ...]:
        return (*self.objective.terms, *(limit.excess for limit in self.limits))

    @property
    def term_count(self) -> int:
        return len(self.measures) - len(self.limits)

    def measure(self, x: Mapping[str, float], responses: Mapping[str, float]) -> list[float]:
        values = {**responses, **x}
        return [measure(values) for measure in self.measures]

    def known_objective(self, x: Mapping[str, float]) -> float | None:
        """The objective at `x` if it names only decisions, and so needs no run."""
        terms = self.objective.terms
        if isinstance(self.objective, Linear) and terms[0].weights.keys() <= x.keys():
            return terms[0](x)
        return None

    def outputs(self, means: Floats) -> Floats:
        """The outputs, given the measures' means along the last axis."""
        objective = self.objective.value(means[..., : self.term_count])
        return np.concatenate([objective[..., None], means[..., self.term_count :]], axis=-1)

    def jacobian(self, means: Floats) -> Floats:
        """Each output's derivative by each measure, in the last two axes."""
        terms, limits = self.term_count, len(self.limits)
        jacobian = np.zeros((*means.shape[:-1], 1 + limits, terms + limits))
        jacobian[..., 0, :terms] = self.objective.slopes(means[..., :terms])
        jacobian[..., 1:, terms:] = np.eye(limits)
        return jacobian

    def compose(self, measures: Quadratic) -> Quadratic:
        """The outputs' surfaces from the measures', by the chain rule."""
        jacobian = self.jacobian(measures.level)
        hessian = np.einsum("...om,...mij->...oij", jacobian, measures.hessian)
        hessian[..., 0, :, :] += self.own_curvature(measures)
        return Quadratic(self.outputs(measures.level), jacobian @ measures.gradient, hessian)

    def own_curvature(self, measures: Quadratic) -> Floats:
        """The Hessian that the objective would have even if every measure were a plane."""
        slopes = measures.gradient[..., : self.term_count, :]
        curvatures = self.objective.curvatures(measures.level[..., : self.term_count])
        return np.asarray(slopes.swapaxes(-1, -2) @ (curvatures[..., None] * slopes))

    def pseudo_values(self, measures: Floats) -> Floats:
        """Outputs by replication (the last axis but one) whose mean estimates the true outputs.

        The mean of a chi-square is not the chi-square of the mean. Jackknife pseudo-values take
        out that bias, and their spread gives the standard error.
        """
        count = measures.shape[-2]
        if isinstance(self.objective, Linear) or count < 2:
            return self.outputs(measures)
        total = measures.sum(-2, keepdims=True)
        without_one = self.outputs((total - measures) / (count - 1))
        return np.asarray(count * self.outputs(total / count) - (count - 1) * without_one)


def parse_objective(minimize: str | None, maximize: str | None) -> Linear | None:
    if minimize is not None and maximize is not None:
        raise ProblemError(
            f"A study has one objective, but got minimize={minimize!r} and maximize={maximize!r}. "
            "Keep one, and make the other a limit in subject_to."
        )
    if maximize is not None:
        return Linear(maximize, parse_expression(maximize), -1)
    return None if minimize is None else Linear(minimize, parse_expression(minimize))


def parse_limits(subject_to: str | Iterable[str]) -> tuple[Limit, ...]:
    if isinstance(subject_to, str) or not isinstance(subject_to, Iterable):
        subject_to = [subject_to]
    return tuple({limit.text: limit for limit in map(parse_limit, subject_to)}.values())
