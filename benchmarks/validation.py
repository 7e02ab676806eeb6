"""The bootstrap study of Held et al. (2015). Usage: python benchmarks/validation.py [PART ...]"""

import numpy as np
from common import OPTIONS, gusto, main, peak_megabytes, seconds, show
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV, StratifiedKFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import bayesglm as bg

METRICS = ["auc", "calibration_slope", "log_score"]
#: Table 2 of the paper: MAP, MPM and BMA, or the one row of a method that has no others.
PUBLISHED = {
    "local-eb": [(0.8313, 0.8643, 0.1874), (0.8322, 0.8616, 0.1870), (0.8344, 0.8864, 0.1860)],
    "hyper-g": [(0.8314, 0.8141, 0.1880), (0.8322, 0.8196, 0.1876), (0.8343, 0.8406, 0.1865)],
    "hyper-g/n": [(0.8310, 0.8558, 0.1877), (0.8320, 0.8547, 0.1872), (0.8345, 0.8818, 0.1860)],
    "zs-adapted": [(0.8296, 0.8396, 0.1887), (0.8300, 0.8398, 0.1885), (0.8343, 0.8662, 0.1866)],
    "aic": [(0.8316, 0.8208, 0.1886), (0.8318, 0.8271, 0.1884), (0.8339, 0.8492, 0.1873)],
    "bic": [(0.8259, 0.8415, 0.1908), (0.8261, 0.8424, 0.1907), (0.8313, 0.8837, 0.1884)],
    "g=2n": [(0.8250, 0.8418, 0.1906), (0.8251, 0.8426, 0.1905), (0.8308, 0.8766, 0.1881)],
    "full": [(0.8314, 0.8108, 0.1888)],
    "glm-select": [(0.8330, 0.8787, 0.1871)],
    "step-aic": [(0.8314, 0.8205, 0.1887)],
    "step-bic": [(0.8285, 0.8426, 0.1898)],
}


def cost() -> None:
    """All the default methods, against one enumeration."""
    model = gusto()
    fit, study = seconds(
        lambda: model.fit(**OPTIONS), lambda: bg.validate(model, n_boot=20, **OPTIONS), repeats=3
    )
    show("one bootstrap sample, all methods / enumeration", f"{study / 20 / fit:.2f}", "<= 0.8")


def memory() -> None:
    """A short and a long study."""
    for n_boot in (20, 400):
        peak = peak_megabytes(f"bg.validate(gusto(), n_boot={n_boot}, **OPTIONS)")
        show(f"peak memory, {n_boot} samples", f"{peak:.0f} MB", "about the same")


def penalised() -> dict[str, object]:
    """Lasso and ridge on standardised columns, tuned by five-fold log loss (scikit-learn 1.8)."""
    lasso = LogisticRegression(l1_ratio=1, solver="liblinear", intercept_scaling=30, random_state=0)
    ridge = LogisticRegression(solver="newton-cholesky")
    grids = {
        "lasso": (lasso, np.geomspace(0.02, 2, 8)),
        "ridge regression": (ridge, np.geomspace(0.004, 1, 8)),
    }
    folds = StratifiedKFold(5, shuffle=True, random_state=0)
    return {
        name: make_pipeline(
            StandardScaler(), GridSearchCV(model, {"C": grid}, cv=folds, scoring="neg_log_loss")
        )
        for name, (model, grid) in grids.items()
    }


def table() -> None:
    """Table 2 from 1,000 samples, in Markdown, with the published figures in brackets."""
    methods = {name: name for name in PUBLISHED} | penalised()
    methods |= {f"{name}, uniform": (name, "uniform") for name in ("aic", "bic")}
    study = bg.validate(gusto(), methods, 1000, **OPTIONS)
    for name, rows in study.table[METRICS].groupby(level=0, sort=False):
        base = name.removesuffix(", uniform")
        for number, (key, values) in enumerate(rows.iterrows()):
            theirs = (
                [f" ({x:.4f})" for x in PUBLISHED[base][number]] if base in PUBLISHED else [""] * 3
            )
            cells = [f"{ours:.4f}{other}" for ours, other in zip(values, theirs, strict=True)]
            print("|", " | ".join([*key, *cells]), "|")
    print(study.summary())
    print(study.compare(("hyper-g/n", "bma")).xs("log_score", axis=1, level=1).round(5))


def folds() -> None:
    """The best methods again in ten-fold cross-validation, where no patient is fitted twice."""
    methods = {name: name for name in ("hyper-g/n", "full", "glm-select")} | penalised()
    study = bg.validate(gusto(), methods, scheme="k-fold", **OPTIONS)
    print(study.summary())
    print(study.compare(("hyper-g/n", "bma")).xs("log_score", axis=1, level=1).round(5))


if __name__ == "__main__":
    main({f.__name__: f for f in (cost, memory, table, folds)})
