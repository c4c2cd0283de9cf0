"""What each kind of result says about itself: the answer first, then how far to trust it."""

import functools
import math
import re
from collections.abc import Iterator, Mapping

import numpy as np

from simopt_rsm.certificate.verdict import Certificate, LimitState
from simopt_rsm.problem.objective import ChiSquare
from simopt_rsm.report import advice
from simopt_rsm.report.blocks import Block, Paragraph, Table, Verbatim
from simopt_rsm.report.digits import (
    UNKNOWN,
    count,
    figure,
    percent,
    rounded_answer,
    setting,
    settings,
    with_interval,
)
from simopt_rsm.study.evaluate import Comparison, Estimates
from simopt_rsm.study.results import Calibration, Result
from simopt_rsm.surface.intervals import Estimate

_ENDINGS = {
    "certified": "and stopped once the answer was certified",
    "budget": "which is as far as the budget went",
    "converged": "and stopped because the search had settled",
    "interrupted": "before it was interrupted",
}


@functools.singledispatch
def summarize(value: object) -> Iterator[Block]:
    """The paragraphs and tables that describe `value`."""
    yield Verbatim(str(value))


@summarize.register
def _result(result: Result) -> Iterator[Block]:
    yield Paragraph(_headline(result, "settings"))
    start = result.setup.start
    rows = [(name, _typed(x), setting(start[name])) for name, x in rounded_answer(result).items()]
    yield Table(("decision", "answer", "start"), rows)
    objective = result.setup.goal.objective
    lead = f"{'Maximized' if objective.sign < 0 else 'Minimized'} {objective.text}:"
    yield Paragraph(lead, f"{_estimate(result.objective, result.setup.alpha)}.{_gain(result)}")
    yield from _standing(result)


@summarize.register
def _calibration(result: Calibration) -> Iterator[Block]:
    alpha = result.setup.alpha
    yield Paragraph(_headline(result, "parameters"))
    rows = [
        (name, _typed(x), with_interval(result.intervals[name])[1])
        for name, x in rounded_answer(result).items()
    ]
    yield Table(("parameter", "estimate", _interval_title(alpha)), rows)
    yield Paragraph(
        "Chi-square:",
        f"{figure(result.chi_square, 4)} over {count(len(result.observed), 'cell')}. The "
        "intervals allow for the sampling error of both the data and the simulation.",
    )
    yield from _standing(result)
    cells = [
        _cell(name, observed, result.fitted[name].mean)
        for name, observed in result.observed.items()
    ]
    yield Table(("cell", "observed", "fitted", "part of chi-square"), cells)


@summarize.register
def _certificate(certificate: Certificate) -> Iterator[Block]:
    yield _verdict(certificate)
    yield Table(("decision", "value"), [(name, setting(x)) for name, x in certificate.x.items()])
    yield from _limits(certificate.constraints, certificate.multipliers, certificate.alpha)
    facts = [f"The certificate used {count(certificate.runs, 'run')}."]
    if certificate.neighbourhood and certificate.neighbourhood not in certificate.reason:
        facts.append(f"Neighbours checked: {certificate.neighbourhood}.")
    if certificate.p_value is not None:
        facts.append(f"The test of optimality has a p-value of {figure(certificate.p_value, 2)}.")
    yield Paragraph(text=" ".join(facts))
    if step := advice.after_certificate(certificate):
        yield Paragraph("Next:", step)


@summarize.register
def _estimates(estimates: Estimates) -> Iterator[Block]:
    rows = [(name, *with_interval(e), f"{e.replications:,}") for name, e in estimates.items()]
    yield Table(("response", "mean", "confidence interval", "runs"), rows)


@summarize.register
def _comparison(comparison: Comparison) -> Iterator[Block]:
    yield Paragraph("Paired differences from", settings(comparison.points[0]))
    for x, estimates in zip(comparison.points[1:], comparison[1:], strict=False):
        yield Paragraph("At", f"{settings(x)}:")
        rows = [(name, *with_interval(e), _direction(e)) for name, e in estimates.items()]
        yield Table(("response", "difference", "confidence interval", "it is"), rows)


def response_table(result: Result) -> Table:
    rows = [(name, *with_interval(each)) for name, each in result.responses.items()]
    return Table(("response", "mean", _interval_title(result.setup.alpha)), rows)


def _headline(result: Result, noun: str) -> str:
    model = result.setup.model
    if result.stop_reason == "interrupted":
        return f"Interrupted. The best {noun} so far for {model}:"
    if not result.feasible:
        return f"No feasible {noun} were found for {model}. The nearest miss:"
    return f"The best {noun} found for {model}:"


def _standing(result: Result) -> Iterator[Block]:
    """The limits, the verdict, what the study took, and what to do next."""
    setup, certificate = result.setup, result.certificate
    prices = certificate.multipliers if certificate and result.feasible else {}
    yield from _limits(result.constraints, prices, setup.alpha)
    if certificate:
        yield _verdict(certificate)
    elif result.stop_reason == "interrupted":
        yield Paragraph(
            "Not certified.", "The study ended before this answer was tested.", "verdict"
        )
    else:
        yield Paragraph("Not certified.", "No certificate was asked for.", "verdict")
    if step := advice.after_search(result):
        yield Paragraph("Next:", step)
    if failures := result.failures:
        yield Paragraph(
            f"{count(len(failures), 'run')} failed,",
            f"and the search kept away from such points. The first was at "
            f"{settings(failures[0].x)}: {_first_line(failures[0].failure or '')}",
        )
    used = f"The study used {result.runs:,} of {count(setup.budget, 'run')}"
    yield Paragraph(text=f"{used}, {_ENDINGS[result.stop_reason]}.")
    if setup.note:
        yield Paragraph("Note:", setup.note)


def _cell(name: str, observed: float, fitted: float) -> tuple[str, ...]:
    part = float(ChiSquare({name: observed}).value(np.array([fitted])))
    return name, figure(observed, 5), figure(fitted, 4), f"{part:,.2f}" if part >= 0 else UNKNOWN


def _verdict(certificate: Certificate) -> Paragraph:
    verdict = certificate.verdict
    return Paragraph(f"{verdict.capitalize()}.", certificate.reason, f"verdict {verdict}")


def _limits(
    states: Mapping[str, LimitState], prices: Mapping[str, float], alpha: float
) -> Iterator[Block]:
    if not states:
        return
    rows = []
    for text, each in states.items():
        price = figure(prices[text]) if text in prices else "-"
        margin = 0.0 if abs(each.margin) < 1e-12 * abs(each.bound) else each.margin
        rows.append((text, *_limit_value(text, each), figure(margin, 2), price, each.state))
    yield Table(("limit", "value", _interval_title(alpha), "margin", "shadow price", "state"), rows)
    notes = [
        f"The margin of {text!r} is within its allowance, a miss of {figure(each.allowance)}."
        for text, each in states.items()
        if 0 < -each.margin <= each.allowance
    ]
    if any(prices.values()):
        notes.insert(0, "A limit's shadow price is the gain from one more unit of room in it.")
    if notes:
        yield Paragraph(text=" ".join(notes))


def _limit_value(text: str, state: LimitState) -> tuple[str, str]:
    """`s <= S - 1` has no value that a reader would know, and its margin says all there is."""
    is_known = state.estimate.replications == 0
    if is_known and not re.search(r"^[-+\d.e\s]+[<>]=|[<>]=[-+\d.e\s]+$", text):
        return "-", "exact"
    return with_interval(state.estimate)


def _estimate(estimate: Estimate, alpha: float) -> str:
    mean, interval = with_interval(estimate)
    if interval == "exact":
        return mean
    if interval == UNKNOWN:
        return mean if mean == UNKNOWN else f"{mean} (too few runs for an interval)"
    return f"{mean} ({_interval_title(alpha)} {interval})"


def _gain(result: Result) -> str:
    gain, alpha = result.gain, result.setup.alpha
    if gain is None or not math.isfinite(gain.mean) or result.x == result.setup.start:
        return ""
    if gain.low == gain.high == 0:
        return " That is the same as at the start."
    if gain.low > 0:
        return f" That is better than the start by {_estimate(gain, alpha)}."
    if gain.high < 0:
        loss = Estimate(-gain.mean, -gain.high, -gain.low, gain.replications)
        cause = ", which a limit may call for" if result.constraints else ""
        return f" That is worse than the start by {_estimate(loss, alpha)}{cause}."
    return f" The gain over the start is unclear: {_estimate(gain, alpha)}."


def _direction(difference: Estimate) -> str:
    if difference.low == difference.high == 0:
        return "the same"
    return "higher" if difference.low > 0 else "lower" if difference.high < 0 else "unclear"


def _interval_title(alpha: float) -> str:
    return f"{percent(1 - alpha)} interval"


def _typed(value: float) -> str:
    return repr(value).removesuffix(".0")


def _first_line(text: str, most: int = 200) -> str:
    line = text.partition("\n")[0]
    return line if len(line) <= most else f"{line[:most]}..."
