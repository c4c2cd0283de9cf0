"""Binomial bounds for statistical tests. A correct rate fails one with a chance below 0.5%.

Each refuses a sample that would usually miss three times the error rate. Fewer trials can only
check that every one of them went right.
"""

from scipy import stats


def assert_rate_at_most(hits, trials, rate):
    most, worse = stats.binom.ppf(0.995, trials, rate), min(3 * rate, (1 + rate) / 2)
    assert stats.binom.sf(most, trials, worse) >= 0.5, "too few trials for this check to fail"
    assert hits <= most, f"{hits} of {trials} exceeds {rate:g}"


def assert_rate_at_least(hits, trials, rate):
    assert_rate_at_most(trials - hits, trials, 1 - rate)
