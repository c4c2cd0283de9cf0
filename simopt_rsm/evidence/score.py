"""A point's objective from its runs: one mean, plus a weighted sum of quantiles."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import attrs
import numpy as np

from simopt_rsm.arrays import Floats
from simopt_rsm.oracle.oracle import Oracle
from simopt_rsm.problem.expression import Call, Expression
from simopt_rsm.problem.goal import Goal
from simopt_rsm.problem.objective import Linear
from simopt_rsm.problem.points import Values, flat
from simopt_rsm.simulation.runs import Run
from simopt_rsm.surface.intervals import Estimate, difference
from simopt_rsm.surface.quantiles import quantile_bounds, quantile_estimate


@attrs.frozen(slots=False)
class Score:
    """The objective of the `oracle`'s goal, to be minimized.

    A run gives a row: the goal's measures, and then each quantile's value. Quantiles stand apart
    only if they are judged `by_order` statistics. In a search a mean stands in for them.
    """

    oracle: Oracle
    by_order: bool = False

    @property
    def goal(self) -> Goal:
        return self.oracle.goal

    @cached_property
    def quantiles(self) -> dict[Call, float]:
        """Each one's weight."""
        whole = self.goal.objective.terms[0]
        calls = [call for call in whole.calls if self.by_order and call.function == "quantile"]
        return {call: whole.weights[call] for call in calls}

    @cached_property
    def _averaged(self) -> Oracle:
        """That of the goal without its quantiles."""
        objective = self.goal.objective
        if not (self.quantiles and isinstance(objective, Linear)):
            return self.oracle
        whole = objective.expression
        weights = {term: w for term, w in whole.weights.items() if term not in self.quantiles}
        rest = attrs.evolve(objective, stand_in=Expression(weights, whole.constant))
        return attrs.evolve(self.oracle, goal=attrs.evolve(self.goal, objective=rest))

    @cached_property
    def is_fixed(self) -> bool:
        """Whether the averaged part names no response."""
        return self._averaged.goal.is_cost_known

    def fault(self, x: Mapping[str, Any], responses: Mapping[str, float]) -> str | None:
        return self.goal.fault(self._decided(x), responses)

    def rows(self, runs: Sequence[Run]) -> Floats:
        measures = self._averaged.measures_of(runs)
        values = [
            [call(Values({**run.responses, **flat(self._decided(run.x))})) for run in runs]
            for call in self.quantiles
        ]
        return np.column_stack([measures, *values])

    def outputs(self, rows: Floats) -> Floats:
        """By run: the averaged part of the objective, and each limit's excess."""
        return self.goal.pseudo_values(rows[:, : len(self.goal.measures)])

    def value(self, rows: Floats) -> float:
        parts = (w * np.quantile(values, level) for w, level, values in self._parts(rows))
        return float(self.outputs(rows)[:, 0].mean() + sum(parts))

    def estimate(self, rows: Floats, alpha: float, exact: bool) -> Estimate:
        each = self.share(alpha)
        first = Estimate.of(self.outputs(rows)[:, 0], each, exact or self.is_fixed)
        return self._with_quantiles(first, [(1, rows)], each, exact)

    def loss(self, rows: Floats, partners: Floats, alpha: float, exact: bool) -> Estimate:
        """By how much a point is worse than another, on the same replications."""
        each = self.share(alpha) / (1 + bool(self.quantiles))
        first = difference(rows[:, 0], partners[:, 0], each, exact or self.is_fixed)
        return self._with_quantiles(first, [(1, rows), (-1, partners)], each, exact)

    def quantiles_bound(self, rows: Floats, sign: int, alpha: float) -> float:
        """An upper bound on `sign` times the quantiles' part."""
        return sum(
            sign * weight * quantile_bounds(values, level, alpha)[sign * weight > 0]
            for weight, level, values in self._parts(rows)
        )

    def share(self, alpha: float) -> float:
        """Each part's share of `alpha`."""
        return alpha / max(1, len(self.quantiles) + (not self.is_fixed))

    def _decided(self, x: Mapping[str, Any]) -> dict[str, Any]:
        """`x` without the parameters whose names the goal takes for responses."""
        return {name: value for name, value in x.items() if name not in self.goal.responses}

    def _parts(self, rows: Floats) -> list[tuple[float, float, Floats]]:
        """Each quantile's weight, level and values."""
        return [
            (weight, call.arguments[1].constant, rows[:, column])
            for column, (call, weight) in enumerate(self.quantiles.items(), len(self.goal.measures))
            if weight
        ]

    def _with_quantiles(
        self, total: Estimate, samples: list[tuple[int, Floats]], alpha: float, exact: bool
    ) -> Estimate:
        for sign, rows in samples:
            for weight, level, values in self._parts(rows):
                part = quantile_estimate(values, level, alpha)
                part = Estimate.of(values, alpha, exact) if exact else part
                part = scaled(part, sign * weight)
                quality = "rough" if part.quality == "rough" else total.quality
                ends = total.mean + part.mean, total.low + part.low, total.high + part.high
                total = Estimate(*ends, total.replications, quality)
        return total


def scaled(estimate: Estimate, factor: float) -> Estimate:
    low, high = sorted([factor * estimate.low + 0.0, factor * estimate.high + 0.0])
    return attrs.evolve(estimate, mean=factor * estimate.mean + 0.0, low=low, high=high)
