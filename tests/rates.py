"""Binomial bounds for statistical tests. A correct rate fails one with a chance below 0.1%."""

from scipy import stats


def assert_rate_at_most(hits, trials, rate):
    assert hits <= stats.binom.ppf(0.999, trials, rate), f"{hits} of {trials} exceeds {rate}"


def assert_rate_at_least(hits, trials, rate):
    assert hits >= stats.binom.ppf(0.001, trials, rate), f"{hits} of {trials} is below {rate}"
