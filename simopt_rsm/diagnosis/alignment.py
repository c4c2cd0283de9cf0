"""Which `split_streams` makes a model's differences least noisy for the time that it takes."""

import math
from collections import defaultdict
from collections.abc import Collection, Hashable, Iterable, Sequence

import numpy as np

from simopt_rsm.arrays import Floats
from simopt_rsm.oracle.gate import Gate
from simopt_rsm.oracle.seeds import Purpose
from simopt_rsm.problem.points import Point, identity
from simopt_rsm.results.diagnosis import Splitting
from simopt_rsm.simulation.model import SPLITS, TRIAL_SPLIT, Model, Split
from simopt_rsm.simulation.responses import LARGEST
from simopt_rsm.simulation.runs import Job, Run

MOST_POINTS = 4
# A change must save this factor in time, since a few seeds measure a variance only roughly.
_WORTHWHILE = 1.5
_LEAST_PAIRS, _NOISY = 15, 0.2


def try_splitting(
    gate: Gate, model: Model, centre: Sequence[Run], names: Collection[str]
) -> list[Splitting]:
    """Each way that changes the runs at `centre` and the points near it. The model's own is first."""
    names = _elements(centre, names)
    seeds, points = [run.seed for run in centre], _by_point(gate.runs)
    own = [[runs[s] for s in seeds if s in runs] for runs in points.values()]
    own = [runs for runs in own if runs and runs[0].x != centre[0].x]
    near = [runs[0].x for runs in own if len(runs) == max(map(len, own))]
    xs = [centre[0].x, *near[:: -(-len(near) // (MOST_POINTS - 1)) or 1]]

    def paired(way: Split, xs: list[Point], seeds: list[int]) -> list[Run]:
        more = {} if way == model.split_streams else {TRIAL_SPLIT: way}
        jobs = [Job(x | more, seed) for x in xs for seed in seeds]
        known = _by_point(gate.runs)
        gate.run_jobs(
            Purpose.CHECK, [j for j in jobs if j.seed not in known[identity(j.x)]], needed=()
        )
        known = _by_point(gate.runs)
        return [known[identity(job.x)][job.seed] for job in jobs]

    def measured(way: Split) -> tuple[Floats, float]:
        runs = paired(way, xs, seeds)
        values = _values(runs, names).reshape(len(xs), len(seeds), -1)
        variances = (values[1:] - values[0]).var(1).sum(0)
        is_noise = variances > 1e-20 * (values**2).mean((0, 1))
        seconds = float(np.quantile([run.seconds for run in runs[len(seeds) :]], 0.25))
        return np.where(is_noise | np.isnan(variances), variances, 0), seconds

    if not near or not (base := measured(model.split_streams))[0].any():
        return []
    tried, seen = [], []
    for way in sorted(SPLITS, key=lambda way: way != model.split_streams):
        sample = [run.responses for run in paired(way, xs[:1], seeds[:3])]
        if sample not in seen:
            variances, seconds = measured(way)
            if (moved := (base[0] > 0) & np.isfinite(variances)).any():
                ratios = base[0][moved] / np.maximum(variances, base[0] / 1000)[moved]
                tried.append(Splitting(way, math.exp(np.log(ratios).mean()), seconds))
        seen.append(sample)
    return tried


def best_splitting(tried: Sequence[Splitting], own: Split) -> Split:
    def time_needed(each: Splitting) -> float:
        return each.seconds_per_run / each.saving * (1 if each is tried[0] else _WORTHWHILE)

    worthy = [each for each in tried if each is tried[0] or each.saving >= _WORTHWHILE]
    return min(worthy, key=time_needed).split_streams if tried else own


def splitting_hint(
    model: Model, log: Sequence[Run], x: Point, names: Collection[str]
) -> str | None:
    """A line of advice if, between `x` and other points, the responses `names` share little luck."""
    points, shares = _by_point(run for run in log if not run.failure), []
    here = points.pop(identity(x), {})
    names = _elements(here.values(), names)
    for there in points.values() if model.split_streams != "process" else ():
        if len(seeds := [seed for seed in here if seed in there]) >= _LEAST_PAIRS:
            one, other = (_values([runs[s] for s in seeds], names) for runs in (here, there))
            is_noisy = (np.ptp(one, axis=0) > 0) & (np.ptp(other, axis=0) > 0)
            if is_noisy.any():
                correlations = map(np.corrcoef, one.T[is_noisy], other.T[is_noisy])
                shares.append(1 - max(each[0, 1] for each in correlations))
    if not shares or (share := float(np.median(shares))) < _NOISY:
        return None
    return (
        f"Common random numbers remove only {max(1 - share, 0):.0%} of the variance of differences "
        "here. Print so.check(model, x) to see whether split_streams would save runs."
    )


def _by_point(runs: Iterable[Run]) -> dict[Hashable, dict[int, Run]]:
    points: dict[Hashable, dict[int, Run]] = defaultdict(dict)
    for run in runs:
        points[identity(run.x)][run.seed] = run
    return points


def _elements(runs: Iterable[Run], names: Collection[str]) -> list[str]:
    """The responses `names`, a sequence by its elements. With no names, all of them."""
    given = dict.fromkeys(name for run in runs for name in run.responses)
    return [n for n in given if not names or n in names or n.rpartition("[")[0] in names]


def _values(runs: Sequence[Run], names: Collection[str]) -> Floats:
    """A row a run, with NaN for what is no usable number."""
    values = np.array([[run.responses.get(name, np.nan) for name in names] for run in runs])
    return np.where(np.abs(values) <= LARGEST, values, np.nan)
