"""An answer in few enough digits to read and to type."""

import contextlib

import numpy as np

from simopt_rsm.certificate.limits import known_states
from simopt_rsm.errors import ProblemError
from simopt_rsm.problem.decisions import accept_point, numbers
from simopt_rsm.problem.points import Point, flat
from simopt_rsm.results.answer import Answer

_EXACT_DIGITS = 17
# Rounding moves a decision by at most this share of the distance at which the last runs lay.
_ROUNDING_SHARE = 0.005


def rounded_answer(result: Answer) -> Point:
    """The answer in the fewest digits, from 4 up, that leave it as good and as allowed as it is."""
    exact, decisions = flat(result.x), result.setup.decisions
    recent = [run.x for run in result.log if run.x != result.x and run.purpose == "search"]
    recent = list(map(flat, recent[-max(20, len(recent) // 10) :]))
    errors = {}
    for name in (name for name, each in numbers(decisions).items() if not each.step):
        offsets = [abs(x[name] - exact[name]) for x in recent if x[name] != exact[name]]
        errors[name] = _ROUNDING_SHARE * float(np.median(offsets)) if offsets else 0.0
    for least in range(4, _EXACT_DIGITS):
        short = {name: _shortest(exact[name], error, least) for name, error in errors.items()}
        with contextlib.suppress(ProblemError):  # Rounding may cross a bound.
            x = accept_point(decisions, exact | short)
            if _keeps_known_limits(x, result):
                return x
    return result.x


def _shortest(value: float, error: float, least: int) -> float:
    candidates = (float(f"{value:.{digits}g}") for digits in range(least, _EXACT_DIGITS + 1))
    return next(each for each in candidates if abs(each - value) <= error)


def _keeps_known_limits(x: Point, result: Answer) -> bool:
    before, after = (known_states(result.setup.goal, each) for each in (result.x, x))
    # Shares that add to 1 may be shown to add to 0.9999999999999999.
    slack = {each.text: 1e-12 * abs(each.bound) * each.equality for each in result.setup.goal.known}
    return all(after[text].margin >= min(0.0, before[text].margin) - slack[text] for text in after)
