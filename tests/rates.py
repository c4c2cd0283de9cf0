"""Binomial bounds for statistical tests. A correct rate fails one with a chance below 0.1%."""

from scipy import stats


def assert_rate_at_most(hits, trials, rate):
    most = stats.binom.ppf(0.999, trials, rate)
    assert most < trials, "too few trials for this check to fail"
    assert hits <= most, f"{hits} of {trials} exceeds {rate}"


def assert_rate_at_least(hits, trials, rate):
    least = stats.binom.ppf(0.001, trials, rate)
    assert least > 0, "too few trials for this check to fail"
    assert hits >= least, f"{hits} of {trials} is below {rate}"
