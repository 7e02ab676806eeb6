"""The ridge prior: its cost, and its probabilities and intervals against a simulated truth."""

import time
import warnings
from typing import Any

import numpy as np
import pandas as pd
from common import gusto, main, show
from scipy import stats

import bayesglm as bg

ONE_THREAD: dict[str, Any] = {"n_jobs": 1, "progress": False}
N_ROWS, N_TERMS, N_SETS = 150, 6, 300


def cost() -> None:
    """CPU time on GUSTO West, against its enumeration under the default prior."""
    model, times = gusto(), np.zeros((3, 2))
    for repeat, number in np.ndindex(times.shape):
        start = time.process_time()
        results = model.fit(["hyper-g/n", "ridge"][number], **ONE_THREAD)
        times[repeat, number] = time.process_time() - start
    enumeration, ridge = np.median(times, axis=0)
    show("GUSTO West", f"{ridge / enumeration:.1f} enumerations", "at most 3")
    show("Largest Monte Carlo error", f"{results.diagnostics.mc_error.max():.3f}")


def exact() -> None:
    """The chains' inclusion probabilities on GUSTO West, against all 131,072 models."""
    sampled, whole = (
        gusto().fit("ridge", search=x, progress=False) for x in ("auto", "exhaustive")
    )
    show("Largest error", f"{(sampled.inclusion_probs - whole.inclusion_probs).abs().max():.3f}")


def from_the_prior(kind: str, seed: int) -> tuple[Any, Any]:
    """A model of data drawn from the prior, with correlations of 0.5, and its coefficients."""
    random = np.random.default_rng([seed, *kind.encode()])
    x = random.normal(size=(N_ROWS, N_TERMS)) + random.normal(size=(N_ROWS, 1))
    data = pd.DataFrame(stats.zscore(x)).add_prefix("x")
    tau = abs(random.standard_cauchy()) * (0.25 if kind == "Gaussian" else 0.5)
    beta = tau * random.normal(size=N_TERMS) * (random.random(N_TERMS) < random.random())
    eta = data.to_numpy() @ beta
    if kind == "Gaussian":
        return bg.glm("y ~ .", data.assign(y=eta + random.normal(size=N_ROWS))), beta
    if kind == "logistic":
        return bg.glm("y ~ .", data.assign(y=random.logistic(size=N_ROWS) < eta), "binomial"), beta
    ranks = stats.rankdata(np.log(random.exponential(size=N_ROWS)) - eta)
    return bg.coxph("Surv(time, died) ~ .", data.assign(time=ranks, died=ranks <= 75)), beta


def calibration() -> None:
    """If data come from the prior, an exact posterior is calibrated. These rows are in the docs."""
    for kind in ("Gaussian", "logistic", "Cox"):
        rows = []
        for seed in range(N_SETS):
            model, beta = from_the_prior(kind, seed)
            results = model.fit("ridge", **ONE_THREAD)
            draws = results.sample(1000, seed=seed)[list(model.terms)].to_numpy()
            for k in range(N_TERMS):
                held = draws[draws[:, k] != 0, k]  # the posterior, given that the term matters
                rank = np.mean(held < beta[k]) if beta[k] and len(held) else np.nan
                rows.append((results.inclusion_probs.iloc[k], beta[k] != 0, rank))
        table = pd.DataFrame(rows, columns=["probability", "is_real", "rank"])
        bands = table.groupby(np.digitize(table.probability, [0.2, 0.5, 0.8])).mean()
        cells = [f"{row.probability:.2f} / {row.is_real:.2f}" for row in bands.itertuples()]
        covered = table["rank"].dropna().between(0.025, 0.975).mean()
        print(f"| {kind} | {' | '.join(cells)} | {covered:.1%} |", flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore", bg.BayesGLMWarning)
    main({f.__name__: f for f in (cost, exact, calibration)})
