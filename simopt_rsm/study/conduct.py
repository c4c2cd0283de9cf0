"""A whole study, from the first check to the result."""

from collections.abc import Mapping

import attrs
import numpy as np

from simopt_rsm.arrays import Floats
from simopt_rsm.certificate.continuous import least_runs
from simopt_rsm.certificate.terms import Terms
from simopt_rsm.certificate.verdict import Certificate, LimitState
from simopt_rsm.errors import ModelError, ProblemError, warn
from simopt_rsm.oracle.model import Model
from simopt_rsm.oracle.oracle import Oracle
from simopt_rsm.oracle.seeds import Purpose
from simopt_rsm.problem.decisions import accept_point
from simopt_rsm.problem.goal import Goal
from simopt_rsm.problem.space import Space
from simopt_rsm.solvers.base import Solver
from simopt_rsm.solvers.two_stage import TwoStage
from simopt_rsm.study.check import quick_check
from simopt_rsm.study.closing import Closing
from simopt_rsm.study.results import Result, Setup, StopReason
from simopt_rsm.study.schedule import Schedule
from simopt_rsm.study.search import Search
from simopt_rsm.study.session import Execution, Session
from simopt_rsm.validation import FLAG, Rule

_CHECKED_FROM_BUDGET = 100
_RUNS_AFTER_INTERRUPT = 5
_SOLVER = Rule("a solver such as so.Strong(), with its brackets", lambda v: isinstance(v, Solver))


@attrs.frozen(kw_only=True)
class Study:
    """A checked call of `optimize` or `calibrate`. `closing_share` is the last certificate's."""

    model: Model
    goal: Goal
    space: Space
    solver: Solver
    terms: Terms
    execution: Execution
    certify: bool = attrs.field(validator=FLAG)
    stop_early: bool = attrs.field(validator=FLAG)
    closing_share: float

    def __attrs_post_init__(self) -> None:
        self.solver.admit(self.space, self.goal)
        least = (
            self.solver.least_runs(self.space) if self.space.size else 0
        ) + self.schedule.estimate
        if self.execution.budget < least:
            raise ProblemError(
                f"budget must cover one step of the search and a final estimate, which take {least} "
                f"runs here, but got {self.execution.budget}. Raise it to at least {least + 2}; "
                f"{100 * (self.space.size + 1)} or more would do better."
            )

    @property
    def schedule(self) -> Schedule:
        judged = self.certify and self.space.size <= TwoStage.most_decisions
        share = self.closing_share if judged else 0.0
        return Schedule.of(
            self.execution.budget, least_runs(self.space.size), share, self.stop_early
        )

    def conduct(self, session: Session) -> tuple[Result, Closing]:
        gate, schedule, alpha = session.gate, self.schedule, self.execution.alpha

        def oracle(purpose: Purpose) -> Oracle:
            return Oracle(gate, self.space, self.goal, purpose)

        search = Search(oracle(Purpose.SEARCH), schedule, self.terms, alpha, session.bar.describe)
        try:
            if self.certify and gate.budget >= _CHECKED_FROM_BUDGET + self.solver.least_runs(
                self.space
            ):
                quick_check(oracle(Purpose.CHECK))
            stop = search.run(self.solver)
            if self.certify:
                search.close(use_all=stop == "converged")
            counts = schedule.estimate, schedule.gain
        except KeyboardInterrupt:
            stop, counts = "interrupted", (min(schedule.estimate, _RUNS_AFTER_INTERRUPT), 0)
        if stop != "interrupted" and self.stop_early and search.certified:
            stop = "certified"
        gate.ceiling = gate.budget
        closing = Closing.make(oracle(Purpose.ESTIMATE), _answers(search), *counts, alpha)
        return self._result(search, closing, stop), closing

    def _result(self, search: Search, closing: Closing, stop: StopReason) -> Result:
        log, x = tuple(search.oracle.gate.runs), self.space.decode(closing.point)
        _report_failures(closing)
        certificate = search.certificate
        if certificate and (certificate.x != x or closing.failures):
            reason = "The model failed in some of the final runs, so no certificate holds."
            certificate = attrs.evolve(certificate, verdict="inconclusive", reason=reason)
        constraints = closing.constraints(self.terms, certificate)
        feasible = _is_feasible(search, constraints) and not closing.failures
        if not feasible and not closing.failures:
            certificate = certificate and _naming_missed_limits(certificate, constraints)
        if stop == "certified" and not (certificate and certificate.verdict == "certified"):
            stop = "converged"
        return Result(
            x=x,
            objective=closing.objective(),
            responses=closing.responses(),
            feasible=feasible,
            certificate=certificate,
            runs=len(log),
            stop_reason=stop,
            history=tuple(search.history),
            gain=closing.gain(),
            constraints=constraints,
            setup=self._setup(),
            log=log,
        )

    def _setup(self) -> Setup:
        execution, terms = self.execution, self.terms
        options = {
            "tolerance": terms.tolerance,
            "atol": terms.atol,
            "allowance": dict(terms.allowances),
            "certify": self.certify,
            "stop_early": self.stop_early,
            "on_error": execution.on_error,
            "common_numbers": execution.common_numbers,
        }
        return Setup(
            model=self.model.name,
            decisions=self.model.decisions,
            pinned=self.model.pinned,
            settings=self.model.settings,
            goal=self.goal,
            start=self.space.decode(self.space.start),
            solver=repr(self.solver),
            budget=int(execution.budget),
            seed=int(execution.seed),
            alpha=execution.alpha,
            options=options,
        )


def resolve_solver(solver: Solver | None) -> Solver:
    _SOLVER.or_none().check("solver", solver)
    return solver or TwoStage()


def resolve_space(model: Model, goal: Goal, start: Mapping[str, float] | None) -> Space:
    x = accept_point(model.decisions, {} if start is None else start, partial=True)
    space = Space(model.decisions, goal.known, x)
    if start and space.start.any():
        warn(
            f"The start {x} breaks a known limit, so the search begins at {space.decode(space.start)}."
        )
    return space


def _answers(search: Search) -> list[Floats]:
    """The search's answer, then ever earlier ones to fall back on."""
    space, history = search.oracle.space, search.history
    earlier = [history[-(2**back)].x for back in range(1, len(history).bit_length())]
    return [search.best.point, *map(space.encode, earlier), space.start]


def _is_feasible(search: Search, constraints: Mapping[str, LimitState]) -> bool:
    """Fresh runs decide where they can, and the search's own belief where they can't."""
    states = {each.state for each in constraints.values()}
    return "violated" not in states and (search.best.feasible or "undecided" not in states)


def _naming_missed_limits(
    certificate: Certificate, constraints: Mapping[str, LimitState]
) -> Certificate:
    missed = {text: each for text, each in constraints.items() if each.state == "violated"}
    doubted = missed or {
        text: each for text, each in constraints.items() if each.state == "undecided"
    }
    names = " and ".join(
        f"{text!r} (about {each.estimate.mean:.4g} here)" for text, each in doubted.items()
    )
    reason = f"No point was found that meets {names}, and this is the nearest miss."
    verdict = "rejected" if missed else "inconclusive"
    return attrs.evolve(certificate, verdict=verdict, reason=reason, constraints=constraints)


def _report_failures(closing: Closing) -> None:
    log = closing.oracle.gate.runs
    failed = [run for run in log if run.failure]
    if not failed:
        return
    example = f"model.run({failed[-1].x}, seed={failed[-1].seed})"
    if closing.runs and closing.failures == len(closing.runs):
        raise ModelError(
            f"No point was found at which the model runs: {len(failed)} of {len(log)} runs failed. "
            f"The last one: {failed[-1].failure}\nTo repeat it: {example}",
            failed[-1].x,
            failed[-1].seed,
        )
    ranges = {
        name: np.array([run.x[name] for run in failed]) for name in closing.oracle.space.names
    }
    where = ", ".join(f"{name} from {v.min():.4g} to {v.max():.4g}" for name, v in ranges.items())
    survivors = (
        f" {closing.failures} of the {len(closing.runs)} final runs at the answer failed too, so its "
        "estimates describe only the others and it is not marked feasible."
    )
    warn(
        f"{len(failed)} of {len(log)} runs failed and were avoided, with {where}."
        f"{survivors if closing.failures else ''} result.failures lists them. To repeat one: {example}"
    )
