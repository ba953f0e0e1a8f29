import numpy as np
import pytest
from scipy.stats import norm

from active_learning.strategies.improvement import log_improvement


def test_expected_improvement_has_its_closed_form_and_never_flattens():
    lead = np.linspace(-10, 10, 41)
    expected = lead * norm.cdf(lead / 2) + 2 * norm.pdf(lead / 2)
    assert np.exp(log_improvement(lead, np.full(41, 2.0))) == pytest.approx(expected, rel=1e-9)
    far = log_improvement(-np.geomspace(1, 1e9, 200), np.ones(200))
    assert (np.diff(far) < 0).all()
