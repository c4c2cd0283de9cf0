"""The experiment of Angün (2004), section 4.5."""

import numpy as np
import pytest
from papers.wald_test import counts, printed_wald
from rates import assert_rate_at_least, assert_rate_at_most
from scipy import stats


def test_at_the_optimum_our_tests_hold_their_levels_and_the_printed_two_never_reject():
    printed, (fits, binds, rejected) = counts("4.1", 1, 200)
    assert printed[:2].tolist() == [200, 200]
    for passed, tried in (fits, 200), (binds, fits):
        assert_rate_at_least(passed, tried, 0.9)
        assert passed < tried
    assert_rate_at_most(rejected, binds, 0.1)


def test_far_from_the_optimum_ours_rejects():
    _, (_, binds, rejected) = counts("4.2", 1, 40)
    assert_rate_at_least(rejected, binds, 0.9)


def test_the_printed_statistic_by_hand():
    # Where the limit's gradient is all but exact, the residual is the objective's second slope.
    gradients, psi = np.array([-50.0, 2, 1, 0]), np.diag([1, 1, 1e-9, 1e-9])
    assert printed_wald(gradients, psi) == pytest.approx(stats.chi2.sf(4, 2), rel=1e-3)
