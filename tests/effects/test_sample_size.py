"""Riley's minimum sample size, against pmsampsize and the papers' examples."""

import numpy as np
import pandas as pd
import pytest
from helpers import REFERENCE, assert_close
from scipy import stats

import bayesglm as bg

DATA = pd.read_csv(REFERENCE / "effects_data.csv").eval("high = marker > 2")
RIGHT = {4: "age + sex + stage", 11: "fp(age) + sex * stage + centre"}
KEYWORDS = {"nagrsquared": "nagelkerke", "cstatistic": "auc"}
CASES = list(pd.read_csv(REFERENCE / "pmsampsize.csv").groupby(["response", "parameters"]))


def fitted(response, right, data=DATA, **more):
    if response == "survival":
        model = bg.coxph(f"Surv(time, dead) ~ {right}", data, **more)
    else:
        left, family = ("high", "binomial") if response == "binary" else ("time", "gaussian")
        model = bg.glm(f"{left} ~ {right}", data, family, **more)
    return model.fit(search=[[]])


@pytest.mark.parametrize(("case", "expected"), CASES, ids=[str(case) for case, _ in CASES])
def test_it_agrees_with_pmsampsize(case, expected):
    response, count = case
    results = fitted(response, RIGHT[count])
    for row in expected.itertuples():
        given = {KEYWORDS.get(row.given, "r_squared"): row.value}
        table = results.minimum_sample_size(**given, shrinkage=row.shrinkage)
        sizes = table["observations"]
        # For survival, its third size only repeats the larger of the others.
        wanted = [row.n1, row.n2, row.n3][: 2 if response == "survival" else 3]
        # It finds the R² for an AUC by simulation, and rounds the one for Nagelkerke's.
        rtol = {"cstatistic": 0.01, "nagrsquared": 0.003}.get(row.given, 0)
        assert_close(sizes[: len(wanted)], wanted, atol=1 * (rtol > 0), rtol=rtol)
        assert (table["parameters"] == count).all()
        assert (sizes["minimum"], sizes["actual"]) == (sizes[:-2].max(), 300)


def noise(n, count):
    return pd.DataFrame(np.random.default_rng(0).normal(size=(n, count))).add_prefix("x")


def test_the_worked_examples():
    """Those of the papers, as pmsampsize's manual has them."""
    binary = fitted("binary", ".", noise(1000, 24).assign(high=np.arange(1000) < 174))
    table = binary.minimum_sample_size(r_squared=0.288)
    assert table["observations"].tolist() == [623, 662, 221, 662, 1000]
    assert table["events"].tolist()[-2:] == [116, 174]
    rows = noise(2000, 30).assign(time=2.07, dead=np.arange(2000) < 269)
    table = fitted("survival", ".", rows).minimum_sample_size(r_squared=0.051, horizon=2)
    assert table.loc["minimum", ["observations", "events"]].tolist() == [5143, 692]
    linear = fitted("linear", ".", noise(300, 25).assign(time=DATA.time))
    assert linear.minimum_sample_size(r_squared=0.2)["observations"].tolist()[:3] == [918, 401, 259]


def test_the_sizes_for_precision_are_the_least_that_reach_it():
    n = fitted("survival", "age").minimum_sample_size(horizon=3).loc["overall risk", "observations"]
    rate, sizes = DATA.dead.sum() / DATA.time.sum(), np.array([n - 1, n])
    lower = rate - 1.96 * np.sqrt(rate / (sizes * DATA.time.mean()))
    assert list(np.exp(-3 * lower) - np.exp(-3 * rate) <= 0.05) == [False, True]
    n = fitted("linear", "age").minimum_sample_size(r_squared=0.3).loc["mean", "observations"]
    sizes = np.array([n - 1, n])
    margins = stats.t.ppf(0.975, sizes - 2) * np.sqrt(0.7 * DATA.time.var(ddof=0) / sizes)
    assert list(margins <= 0.1 * DATA.time.mean()) == [False, True]
    assert "mean" not in bg.glm("real ~ age", DATA).fit().minimum_sample_size().index


def test_weights_trials_kept_terms_and_imputed_rows_count():
    repeated = DATA.loc[DATA.index.repeat(DATA.w)]
    for response in ("survival", "linear", "binary"):
        expected = fitted(response, "sex + stage", repeated).minimum_sample_size()
        weighted = fitted(response, "sex + stage", freq_weights="w", keep="stage")
        pd.testing.assert_frame_equal(weighted.mpm.minimum_sample_size(), expected)
    cells = repeated.groupby(["sex", "stage"]).high.agg(["sum", "size"]).reset_index()
    cells = cells.set_axis(["sex", "stage", "k", "n"], axis=1)
    grouped = bg.glm("cbind(k, n - k) ~ sex + stage", cells, "binomial").fit()
    pd.testing.assert_frame_equal(grouped.minimum_sample_size(), expected)
    gappy = DATA.assign(age=DATA.age.mask(DATA.index < 30))
    imputed = fitted("binary", "age", gappy, missing=bg.Impute(completed=[DATA] * 2))
    assert imputed.minimum_sample_size().loc["actual", "observations"] == 300


@pytest.mark.parametrize(
    ("response", "given", "message"),
    [
        ("binary", {"r_squared": 0.8}, "give it as nagelkerke"),
        ("binary", {"r_squared": 0.1, "auc": 0.7}, "only one"),
        ("binary", {"auc": 0.4}, "between 0.5 and 1"),
        ("binary", {"horizon": 3}, "Leave out horizon"),
        ("binary", {"r_squared": 0.5, "shrinkage": 0.4}, "shrinkage must be above"),
        ("survival", {"auc": 0.7}, "binary response"),
        ("survival", {"horizon": 365}, "past the end"),
    ],
)
def test_mistakes_are_explained(response, given, message):
    with pytest.raises(ValueError, match=message):
        fitted(response, "age").minimum_sample_size(**given)


def test_other_models_are_refused():
    for model in (bg.ordinal("grade ~ age", DATA), bg.glm("w ~ age", DATA, "poisson")):
        with pytest.raises(ValueError, match="Riley's criteria are for"):
            model.fit().minimum_sample_size()
