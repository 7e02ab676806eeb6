"""Prediction on public data, beside glmnet's cross-validated lasso, elastic net and ridge.

It needs R with glmnet, whose coefficients are kept in the temporary folder for later runs. Name
data sets on the command line to run only those.

The score is the negative log-likelihood of 1,000 test rows, less that of the lasso, so lower is
better. For a Cox model it is Breslow's partial likelihood. A continuous response is normal with the
mean squared error for its variance, so a score of -5 is a mean squared error that is 1% lower.
"""

import hashlib
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from prediction_data import N_FOLDS, PROBLEMS, Problem, Rows, rows_of, splits
from scipy.special import expit, xlogy

import bayesglm as bg

CACHE = Path(tempfile.gettempdir()) / "bayesglm-prediction"
SCRIPT = Path(__file__).with_suffix(".R")
PRIORS = {"default": "hyper-g/n", "ridge": "ridge"}
KINDS = {"binomial": "binary", "cox": "survival", "gaussian": "continuous"}
#: Beside each method against the lasso, these pairs are compared.
PAIRS = [
    ("ridge average", "ridge regression"),
    ("ridge average", "default average"),
    ("default projected", "default median"),
    ("ridge projected", "default median"),
    ("ridge projected", "ridge median"),
]
LEAST_RISK = 1e-15


def loss(kind: str, test: pd.DataFrame, predicted: np.ndarray) -> float:
    """Of risks, means or log hazard ratios; see the module's docstring."""
    y = test["y"].to_numpy()
    if kind == "gaussian":
        return 500 * float(np.log(np.mean((y - predicted) ** 2)))
    if kind == "binomial":
        risk = predicted.clip(LEAST_RISK, 1 - LEAST_RISK)
        return -1000 * float(np.mean(xlogy(y, risk) + xlogy(1 - y, 1 - risk)))
    times, eta = test["time"].to_numpy(), predicted - predicted.max()
    at_risk = (times >= times[y > 0, None]) @ np.exp(eta)
    return 1000 * float(np.sum(np.log(at_risk) - eta[y > 0])) / len(y)


def glmnet(problem: Problem, rows: Rows, training_sets: list[np.ndarray]) -> pd.DataFrame:
    """The intercept and coefficients, by the training set's position and the method."""
    table = np.column_stack([rows.frame.reindex(columns=["y", "time"], fill_value=0), rows.matrix])
    sets = "".join(" ".join(map(str, each)) + "\n" for each in training_sets)
    inputs = f"{problem.kind} {N_FOLDS} {sets}".encode() + table.tobytes() + SCRIPT.read_bytes()
    if not (path := CACHE / f"{hashlib.sha256(inputs).hexdigest()[:16]}.csv").exists():
        with tempfile.TemporaryDirectory(dir=CACHE) as folder:
            data, listed, found = (Path(folder) / name for name in ("data", "sets", "found"))
            np.savetxt(data, table, delimiter=",")
            listed.write_text(sets)
            arguments = [SCRIPT, problem.kind, data, listed, str(N_FOLDS), found]
            subprocess.run(["Rscript", *arguments], check=True)
            found.replace(path)
    return pd.read_csv(path, header=None, index_col=[0, 1])


def ours(kind: str, training: pd.DataFrame, test: pd.DataFrame) -> Iterator[tuple[str, Any, int]]:
    """Each method's name, predictions and number of terms. Every setting is the default."""
    if kind == "cox":
        model = bg.coxph("Surv(time, y) ~ .", training)
    else:
        model = bg.glm("y ~ .", training, kind)
    for name, prior in PRIORS.items():
        results = model.fit(prior, n_jobs=1, progress=False)
        yield f"{name} average", results.predict(test), len(model.terms)
        # Predictions do not depend on the draws.
        for strategy, one in [("median", results.mpm), ("projected", results.project(draws=20))]:
            yield f"{name} {strategy}", one.predict(test), len(one.terms)


def run(problem: Problem) -> Iterator[dict[str, Any]]:
    """A record for each training set and method."""
    rows, kind = rows_of(problem), problem.kind
    cases = splits(problem, rows)
    peers = glmnet(problem, rows, [training for _, training, _ in cases])
    for position, (split, training, test) in enumerate(cases):
        found = []
        for name, (intercept, *beta) in peers.loc[position].iterrows():
            eta, terms = intercept + rows.matrix[test] @ beta, rows.term_of[np.flatnonzero(beta)]
            found.append((name, expit(eta) if kind == "binomial" else eta, len(set(terms))))
        found += ours(kind, rows.frame.iloc[training], rows.frame.iloc[test])
        for name, predicted, n_terms in found:
            yield {
                "kind": KINDS[kind],
                "data": problem.source.split()[1],
                "size": "smaller" if len(training) == problem.sizes[0] else "larger",
                "rows": len(training),
                "split": split,
                "method": name,
                "loss": loss(kind, rows.frame.iloc[test], np.asarray(predicted)),
                "terms": n_terms,
            }


def with_error(values: pd.Series) -> str:
    """Their mean and its standard error."""
    return f"{values.mean():+.1f} ({values.sem():.1f})"


def overall(differences: pd.Series) -> dict[str, str]:
    """Errors are between data sets, each of which counts once. A case is one at one size."""

    def across(values: pd.Series) -> str:
        return with_error(values.groupby("data").mean())

    parts = {"all": across(differences)}
    for level in ("size", "kind"):
        parts |= {name: across(each) for name, each in differences.groupby(level, sort=False)}
    cases = differences.groupby(["data", "size"]).mean()
    return parts | {"better in": f"{(cases < 0).sum()} of {len(cases)}"}


def report(records: pd.DataFrame) -> None:
    """Print the overall table, the pairs, and each case with its error between the splits."""
    methods, keys = list(records["method"].unique()), ["kind", "data", "size", "rows", "split"]
    losses = records.pivot_table("loss", keys, "method", sort=False)[methods]
    scores = losses.sub(losses["lasso"], axis=0)
    table = pd.DataFrame({name: overall(scores[name]) for name in methods}).T
    print(table.assign(terms=records.groupby("method")["terms"].mean().round(1)).to_string())
    pairs = {f"{a} - {b}": overall(losses[a] - losses[b]) for a, b in PAIRS}
    print(pd.DataFrame(pairs).T.to_string())
    print(scores[methods[1:]].groupby(["data", "rows"], sort=False).agg(with_error).to_string())
    print(records.pivot_table("terms", ["data", "rows"], "method", sort=False).to_string())


def main() -> None:
    """Run the data sets named on the command line, or all."""
    named = {problem.source.split()[1]: problem for problem in PROBLEMS}
    if unknown := set(sys.argv[1:]) - set(named):
        sys.exit(f"Unknown data sets {sorted(unknown)}. Choose from {list(named)}.")
    warnings.simplefilter("ignore", bg.BayesGLMWarning)
    CACHE.mkdir(exist_ok=True)
    records = []
    for name in sys.argv[1:] or named:
        start = time.process_time()
        records += run(named[name])
        print(f"{name}: {time.process_time() - start:.0f} s without R", file=sys.stderr)
    pd.DataFrame(records).to_csv(CACHE / "records.csv", index=False)
    report(pd.DataFrame(records))


if __name__ == "__main__":
    main()
