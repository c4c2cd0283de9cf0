"""The certificate for real decisions: a local experiment, looked at as it grows."""

import numpy as np

from simopt_rsm.certificate import ray, reasons
from simopt_rsm.certificate.area import choose_area, differs, narrowed
from simopt_rsm.certificate.assessment import Assessment
from simopt_rsm.certificate.experiment import Experiment
from simopt_rsm.certificate.request import Request
from simopt_rsm.certificate.verdict import Certificate
from simopt_rsm.surface.region import Region

# An impatient certificate gives up when it would need this many times the runs that it has.
_HOPELESS = 4.0


def least_runs(size: int) -> int:
    return Experiment.least_runs(size) + ray.LEAST_RUNS


def certify_reals(request: Request) -> Certificate:
    oracle, size = request.oracle, request.oracle.space.size
    least, began, end = least_runs(size), oracle.used, oracle.used + request.runs
    if request.runs < least:
        return request.unjudged(
            "inconclusive", reasons.too_few_runs(request.runs, least), 3 * least
        )
    area = choose_area(request, request.axes, spare=min(request.runs // 6, request.runs - least))
    experiment, first, smallest = Experiment(oracle, area), oracle.used, least - ray.LEAST_RUNS
    for_ray = min(max(ray.LEAST_RUNS, request.runs // 12), end - first - smallest)
    lone_share = 0.3 if len(oracle.goal.measures) > 1 else 0.0
    looks = request.looks(smallest, end - first - for_ray)
    for total, alpha in looks:
        experiment.extend(max(0, first + total - oracle.used), lone_share)
        if np.isnan(experiment.centre).any():
            return request.unjudged("rejected", reasons.FAILS_HERE)
        if experiment.failed:
            certificate, too_wide = request.unjudged("inconclusive", reasons.FAILS_NEARBY), True
        else:
            assessment = Assessment(request, experiment, alpha)
            assessment.confirm(min(max(total // 2, ray.LEAST_RUNS), end - oracle.used))
            certificate = assessment.certificate(oracle.used - began)
            too_wide, forecast = assessment.lacks_fit, assessment.forecast
            lone_share = forecast.lone_share
            hopeless = forecast.looks_wrong or forecast.shortfall * total > _HOPELESS * request.runs
            giving_up = hopeless and not (too_wide or request.patient)
            if certificate.verdict != "inconclusive" or giving_up:
                break
        if total < looks[-1][0] and first + 3 * total - oracle.used >= smallest:
            area = _reconsidered(request, experiment.area, too_wide)
            experiment = experiment if area is experiment.area else experiment.restarted(area)
    return certificate


def _reconsidered(request: Request, area: Region, too_wide: bool) -> Region:
    """The area for the next look, now that more runs show how well this one suits."""
    if too_wide:
        return narrowed(area)
    better = choose_area(request, area.axes, spare=0)
    return better if differs(area, better, 1.6) else area
