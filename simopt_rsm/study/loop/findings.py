"""What the closing runs change about the search's own view: failures and missed limits."""

from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

from simopt_rsm.certificate.reasons import (
    ONE_SAMPLE_PATH,
    QUANTILE_MOVED,
    QUANTILE_TIED,
    QUANTILE_WINDOW,
)
from simopt_rsm.certificate.verdict import Judgement, LimitState
from simopt_rsm.errors import warn
from simopt_rsm.oracle.hopeless import nowhere_runs
from simopt_rsm.problem.points import flat
from simopt_rsm.study.loop.closing import Closing
from simopt_rsm.study.loop.search import Search
from simopt_rsm.study.quantiles.stand_in import quantiles_of
from simopt_rsm.validation import is_number

_MOST_NAMED = 12


def is_feasible(search: Search, closing: Closing, constraints: Mapping[str, LimitState]) -> bool:
    """Fresh runs decide where they can, and the search's own belief where they can't."""
    states = {each.state for each in constraints.values()}
    # Its estimate may be past a limit, so long as the runs leave a fair chance that it is not.
    is_likely = all(e.probability > 0.2 or -e.margin <= e.allowance for e in constraints.values())
    believed = search.best.feasible or is_likely or "undecided" not in states
    works = closing.oracle.gate.works_at(closing.x) and not closing.failures
    return believed and "violated" not in states and works


def final_certificate(
    search: Search, closing: Closing, constraints: Mapping[str, LimitState]
) -> Judgement | None:
    certificate = search.certificate
    if certificate is None:
        return None
    certificate = attrs.evolve(certificate, constraints=constraints, x=closing.x)
    if closing.oracle.gate.one_sample_path:
        return attrs.evolve(certificate, verdict="inconclusive", reason=ONE_SAMPLE_PATH)
    if closing.failures or not np.array_equal(search.best.point, closing.point):
        reason = "The model failed in some of the final runs, so no certificate holds."
        return attrs.evolve(certificate, verdict="inconclusive", reason=reason)
    if search.anchor and search.anchor.is_tied:
        return attrs.evolve(certificate, verdict="inconclusive", reason=QUANTILE_TIED)
    if quantiles_of(closing.oracle.goal) and certificate.verdict != "inconclusive":
        if not (search.anchor and search.anchor.holds(closing.working, closing.alpha)):
            return attrs.evolve(certificate, verdict="inconclusive", reason=QUANTILE_MOVED)
        certificate = attrs.evolve(certificate, reason=f"{certificate.reason} {QUANTILE_WINDOW}")
    if is_feasible(search, closing, constraints) or not closing.oracle.gate.works_at(closing.x):
        return certificate
    missed = [text for text, each in constraints.items() if each.state == "violated"]
    doubted = missed or [text for text, each in constraints.items() if each.margin < 0]
    if not doubted:
        reason = "The last runs meet the limits, but are too few to outweigh the search's."
        return attrs.evolve(certificate, verdict="inconclusive", reason=reason)
    names = [f"{text!r} (about {constraints[text].estimate.mean:.4g} here)" for text in doubted]
    return attrs.evolve(
        certificate,
        verdict="rejected" if missed else "inconclusive",
        reason=f"No point was found that meets {' and '.join(names)}; this is the nearest miss.",
    )


def report_failures(closing: Closing) -> None:
    """Warn of the runs that were avoided, or raise if the model ran nowhere."""
    gate = closing.oracle.gate
    excused = closing.oracle.mishaps
    failed = [run for run in gate.runs if run.failure and run not in excused]
    if excused.excused:
        struck, last = len(excused.excused), excused.excused[-1]
        warn(
            f"{struck} of {len(gate.runs)} runs failed ({struck / len(gate.runs):.1%}) "
            "at points where other runs worked. The estimates and the verdict leave those "
            "runs out, and are off if they would have differed from the rest. result.failures "
            f"lists them. To repeat one: model.run({last.x}, seed={last.seed})"
        )
    if gate.first_failure is None or not failed:
        return
    count = f"{len(failed)} of {len(gate.runs)} runs failed"
    if closing.runs and closing.failures == len(closing.runs):
        raise nowhere_runs(gate.first_failure, count)
    points = [flat(run.x) for run in failed]
    spans = [_span(name, [x[name] for x in points]) for name in points[0]]
    where = ", ".join(spans[:_MOST_NAMED]) + ", and so on" * (len(spans) > _MOST_NAMED)
    sentences = [f"{count} and were avoided, with {where}."]
    if closing.failures:
        sentences.append(
            f"So did {closing.failures} of the {len(closing.runs)} final runs at the answer: its "
            "estimates describe only the others, and it is not marked feasible."
        )
    example = f"model.run({failed[-1].x}, seed={failed[-1].seed})"
    warn(f"{' '.join(sentences)} result.failures lists them. To repeat one: {example}")


def _span(name: str, values: list[Any]) -> str:
    if all(map(is_number, values)):
        return f"{name} from {min(values):.4g} to {max(values):.4g}"
    return f"{name} at {' or '.join(dict.fromkeys(map(repr, values)))}"
