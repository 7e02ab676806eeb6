"""Validate by rows and by whole patients, against the performance on new patients.

Each of 150 patients has 6 visits, 8 traits, 2 measurements at each visit, and a frailty that no
predictor shows. Three traits and one measurement matter.
"""

import sys
import warnings

import numpy as np
import pandas as pd

import bayesglm as bg

N_PATIENTS, N_VISITS, N_NEW_PATIENTS = 150, 6, 5000
EFFECTS = np.array([0.8, 0.5, 0.3, 0, 0, 0, 0, 0, 0.5, 0])
FRAILTY_SD = 2.0
METRICS = ["auc", "calibration_slope", "log_score"]
SCHEMES = {
    "out-of-bag": {"n_boot": 15},
    "optimism": {"n_boot": 15, "scheme": "optimism"},
    "k-fold": {"folds": 5, "repeats": 1},
}


def visits(n_patients: int, random: np.random.Generator) -> pd.DataFrame:
    """Indexed by patient."""
    patient = np.repeat(np.arange(n_patients), N_VISITS)
    traits, frailty = random.normal(size=(n_patients, 8)), random.normal(size=n_patients)
    x = np.column_stack([traits[patient], random.normal(size=(len(patient), 2))])
    y = x @ EFFECTS + FRAILTY_SD * frailty[patient] + random.logistic(size=len(patient)) > 1
    return pd.DataFrame(x, patient).add_prefix("x").assign(y=1 * y)


def errors(seed: int) -> pd.DataFrame:
    """The truth for one data set's model average, and how far each estimate is from it."""
    random = np.random.default_rng(seed)
    data = visits(N_PATIENTS, random)
    model = bg.glm("y ~ .", data, "binomial")
    truth = model.fit(n_jobs=1).score(visits(N_NEW_PATIENTS, random))[METRICS]
    rows = {"truth": truth}
    for name, options in SCHEMES.items():
        for unit, clusters in (("rows", None), ("patients", data.index.to_numpy())):
            study = bg.validate(
                model, "hyper-g/n", n_jobs=1, clusters=clusters, progress=False, **options
            )
            rows[f"error of {name}, by {unit}"] = study.table[METRICS].iloc[-1] - truth
    return pd.DataFrame(rows).T


if __name__ == "__main__":
    warnings.simplefilter("ignore", bg.BayesGLMWarning)
    n_sets = int(sys.argv[1]) if len(sys.argv) > 1 else 100
    found = pd.concat(map(errors, range(n_sets))).groupby(level=0, sort=False)
    print(found.agg(["mean", "sem"]).round(3).to_string())
