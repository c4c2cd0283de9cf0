"""What to do about an answer that is not certified."""

import math
from collections.abc import Sequence

from simopt_rsm.certificate.reasons import FINAL
from simopt_rsm.certificate.verdict import Judgement
from simopt_rsm.problem.objective import ChiSquare
from simopt_rsm.results.answer import Answer


def after_search(result: Answer) -> str | None:
    certificate, budget = result.certificate, result.setup.budget
    if result.stop_reason == "interrupted":
        return "Run the study again to finish it. With a journal, it goes on from where it stopped."
    if not result.feasible and any(run.x == result.x for run in result.failures):
        return "Mend the model where it fails, or narrow the bounds to where it runs."
    if not result.feasible:
        return (
            "Loosen the limits that are missed, or widen the bounds. If you know of settings that "
            "meet the limits, start from them."
        )
    if certificate is None:
        return "To test this answer, certify it (so.certify) with the same goal."
    if certificate.verdict == "certified":
        return None
    if certificate.reason.startswith(FINAL):
        return None
    if result.stop_reason == "time":
        return f"Give the same call a longer time limit. {_nothing_is_lost(result)}"
    needed = certificate.runs_needed
    # Forecasts are rough, and a search that stops once it is certified leaves any excess unspent.
    larger = max(10 * budget, 10_000) if needed is None else 2 * max(result.runs + needed, budget)
    if result.setup.options["stop_early"]:
        return f"Repeat the call with a budget of {_round_up(larger)}. {_nothing_is_lost(result)}"
    if certificate.verdict == "rejected":
        return f"Search on from this answer, with a budget of {_round_up(2 * budget)} or more."
    if isinstance(result.setup.goal.objective, ChiSquare):
        return f"Calibrate again with stop_early=True and a budget of about {_round_up(larger)}."
    if needed is None:
        return f"Try a budget of {_round_up(larger)}, or a looser tolerance."
    return f"Certify this answer alone (so.certify), with the same goal and a budget of {needed}."


def after_frontier(points: Sequence[Answer], budget: int) -> str | None:
    if points[-1].stop_reason == "interrupted":
        return after_search(points[-1])
    open_points = [each for each in points if each.feasible and after_search(each)]
    if not open_points:
        return None
    if any(each.stop_reason == "time" for each in open_points):
        return "Give the same call a longer time limit."
    return f"Repeat the call with a budget of {_round_up(2 * budget)}."


def _nothing_is_lost(result: Answer) -> str:
    if not result.setup.options["stop_early"]:
        return "With a journal, it uses these runs again."
    return (
        "It stops once the answer is certified. With a journal nothing is lost: it goes on from "
        "where this one stopped."
    )


def after_certificate(certificate: Judgement) -> str | None:
    if certificate.verdict == "certified" or certificate.reason.startswith(FINAL):
        return None
    if certificate.verdict == "rejected":
        return "Optimize with this point as the start."
    if certificate.runs_needed is None:
        return "Certify it again with a much larger budget, or with a looser tolerance."
    return f"Certify it again with a budget of about {certificate.runs_needed}."


def _round_up(runs: float) -> int:
    unit = int(10 ** max(0, math.floor(math.log10(runs)) - 1))
    return unit * math.ceil(runs / unit)
