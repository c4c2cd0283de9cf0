"""The certificate for real decisions: a local experiment, looked at as it grows."""

import attrs
import numpy as np

from simopt_rsm.certificate import reasons
from simopt_rsm.certificate.area import choose_area, narrowed
from simopt_rsm.certificate.assessment import Assessment
from simopt_rsm.certificate.experiment import Experiment
from simopt_rsm.certificate.request import Request
from simopt_rsm.certificate.verdict import Certificate

# An impatient certificate gives up when it would need this many times the runs that it has.
_HOPELESS = 3.0


def least_runs(size: int) -> int:
    return Experiment.least_blocks(size) * (size + 2)


def certify_reals(request: Request) -> Certificate:
    oracle, size = request.oracle, request.oracle.space.size
    least, end = least_runs(size), oracle.used + request.runs
    if request.runs < least:
        return request.unjudged("inconclusive", reasons.too_few_runs(request.runs, least), 3 * least)
    spare = min(request.runs // 5, request.runs - least)
    area = choose_area(oracle, request.point, request.terms, request.axes, request.runs, spare)
    experiment, began = Experiment(oracle, area), oracle.used
    lone_share = 0.3 if len(oracle.goal.measures) > 1 else 0.0
    for total, alpha in request.looks(least, end - began):
        _extend(experiment, began + total - oracle.used, lone_share)
        if np.isnan(experiment.centre).any():
            return request.unjudged("rejected", "The model fails at this point in some runs.")
        if experiment.failed:
            reason = "The model fails so close to this point that no surface can be fitted there."
            certificate, too_wide = request.unjudged("inconclusive", reason), True
        else:
            assessment = Assessment(request, experiment, alpha)
            certificate = assessment.certificate(oracle.used - (end - request.runs))
            too_wide, lone_share = assessment.lacks_fit, assessment.lone_share
            hopeless = assessment.shortfall * total > _HOPELESS * (end - began)
            if certificate.verdict != "inconclusive":
                break
            if not request.patient and not too_wide and (hopeless or assessment.looks_wrong):
                break
        if too_wide:
            experiment = Experiment(oracle, narrowed(experiment.area))
    return attrs.evolve(certificate, x=oracle.space.decode(request.point))


def _extend(experiment: Experiment, runs: int, lone_share: float) -> None:
    block = experiment.size + 2
    missing = Experiment.least_blocks(experiment.size) - experiment.block_count
    blocks = max(missing, int(runs * (1 - lone_share)) // block)
    experiment.extend(blocks, runs - blocks * block)
