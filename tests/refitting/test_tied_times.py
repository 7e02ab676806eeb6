"""A Cox model expects as many events as it was fitted to, however coarse the times are."""

import numpy as np
import pandas as pd
import pytest

import bayesglm as bg


def yearly(n, seed):
    random = np.random.default_rng(seed)
    x, s = random.normal(size=n), random.integers(2, size=n)
    time = np.ceil(random.exponential(3 * np.exp(-0.7 * x - 0.5 * s)))
    return pd.DataFrame({"x": x, "s": s, "time": time.clip(max=5), "event": time <= 5})


@pytest.mark.parametrize("ties", ["efron", "breslow"])
def test_a_calibrated_model_has_as_many_events_as_it_expects(ties):
    rows = yearly(3000, 0).assign(w=np.arange(3000) % 3)
    model = bg.coxph("Surv(time, event) ~ x + strata(s)", rows, ties=ties, freq_weights="w")
    one = model.fit().mpm
    own = one.recalibrate(rows, freq_weights="w").recalibration
    assert own["estimate"].item() == pytest.approx(0, abs=1e-10)
    other = one.recalibrate(yearly(3000, 1).assign(w=1)).recalibration
    assert other["estimate"].item() == pytest.approx(0, abs=0.08)
