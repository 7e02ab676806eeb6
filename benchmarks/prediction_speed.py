"""The time, error and memory of prediction, alone or beside another checkout.

    python benchmarks/prediction_speed.py [--against FOLDER] [gusto] [kinds] [errors] [memory]

Each checkout runs in a process of its own, and they take turns. Times are processor time with one
thread, the least of three.
"""

import argparse
import functools
import multiprocessing
import os
import sys
import time
import tracemalloc
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

REPEATS = 3
FIT: dict[str, Any] = {"search": "exhaustive", "bayes_factor": "test", "n_jobs": 1}
N_TERMS = 12
#: By name: the function that makes the model, its response, and its other arguments.
KINDS: dict[str, tuple[Any, ...]] = {
    "logistic": ("glm", "y", "binomial"),
    "probit": ("glm", "y", "probit"),
    "Poisson": ("glm", "count", "poisson"),
    "linear": ("glm", "real", "gaussian"),
    "Cox": ("coxph", "Surv(time, y)"),
    "ordinal": ("ordinal", "grade"),
    "multinomial": ("mnlogit", "grade"),
}

# These run in a checkout's process, and import bayesglm only once that has chosen its folder.


def _enter(folder: Path) -> None:
    sys.path.insert(0, str(folder))
    warnings.simplefilter("ignore")
    import bayesglm

    assert Path(bayesglm.__file__).is_relative_to(folder), bayesglm.__file__


@functools.cache
def _data(name: str) -> pd.DataFrame:
    import bayesglm as bg

    if name in ("west", "all"):
        return bg.datasets.load_gusto(name)
    random, n_rows = np.random.default_rng(0), int(name)
    data = pd.DataFrame(random.normal(size=(n_rows, N_TERMS))).add_prefix("x")
    eta = data.iloc[:, :6] @ np.array([0.5, 0.3, 0.2, 0.15, 0.1, 0.1])
    real = eta + random.normal(size=n_rows)
    return data.assign(
        real=real,
        y=1 * (eta + random.logistic(size=n_rows) > 0),
        count=random.poisson(np.exp(eta)),
        time=random.exponential(np.exp(-eta)),
        grade=pd.qcut(real, 4, labels=False),
    )


@functools.cache
def _results(kind: str, n_rows: int = 500) -> Any:
    from common import gusto

    import bayesglm as bg

    if kind == "gusto":
        return gusto().fit(progress=False, **FIT)
    function, response, *arguments = KINDS[kind]
    formula = f"{response} ~ {' + '.join(f'x{k}' for k in range(N_TERMS))}"
    model = getattr(bg, function)(formula, _data(str(n_rows)), *arguments)
    return model.fit(progress=False, **FIT)


def _timed(task: Callable[[], Any]) -> tuple[float, Any]:
    start = time.process_time()
    value = task()
    return time.process_time() - start, np.asarray(value)


def _options(kind: str) -> dict[str, float]:
    return {"horizon": 1.0} if kind == "Cox" else {}


def _means(kind: str, rows: str) -> tuple[float, Any]:
    results, data = _results(kind), _data(rows)
    results.predict(data[:1], **_options(kind))  # estimates the coefficients
    return _timed(lambda: results.predict(data, **_options(kind)))


def _intervals(kind: str, rows: str) -> tuple[float, Any]:
    results, data = _results(kind), _data(rows)
    results.predict(data[:1], **_options(kind))
    return _timed(lambda: results.get_prediction(data, **_options(kind)).summary_frame())


def _curves(kind: str, rows: str) -> tuple[float, Any]:
    results, data = _results(kind), _data(rows)
    results.survival(data[:1])
    return _timed(lambda: results.survival(data))


def _summary(kind: str) -> tuple[float, Any]:
    results = _results(kind).reweight()  # which has estimated nothing yet
    return _timed(results.summary)[0], results.conf_int().to_numpy()


def _risk_errors(kind: str, n_rows: int) -> float:
    """Against the plain average, for the fitted rows and for ever more extreme ones."""
    from scipy.special import expit

    from bayesglm.models.view import estimates_of

    results = _results(kind, n_rows)
    data = _data("west" if kind == "gusto" else "2000").copy()
    for column in (name for name in data if data[name].nunique() > 20):
        stretch = np.maximum(np.geomspace(1e-3, 1e3, len(data)), 1)
        data[column] = data[column].mean() + (data[column] - data[column].mean()) * stretch
    estimates = estimates_of(results)
    analysis, mixture = estimates.analysis, estimates.mixture
    x = analysis.basis.columns(analysis.recipe.apply(data, estimates.terms, {}).matrix)
    plain = [expit(part @ mixture.means.T) @ mixture.weights for part in np.array_split(x, 100)]
    return float(np.abs(results.predict(data).to_numpy() - np.concatenate(plain)).max())


def _megabytes(n_rows: int, is_average: bool) -> float:
    """The most that `predict` holds at once, beyond the data and the fit."""
    from common import TERMS

    model = _results("gusto") if is_average else _results("gusto").submodel(TERMS)
    data = _data("all").sample(n_rows, replace=True, random_state=0, ignore_index=True)
    model.predict(data[:1000])
    tracemalloc.start()
    model.predict(data)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


class Comparison:
    """This checkout's process, and the other's if there is one."""

    def __init__(self, folders: list[Path]) -> None:
        context = multiprocessing.get_context("spawn")
        self._processes = [ProcessPoolExecutor(1, context, _enter, (x,)) for x in folders]

    def _each(self, task: Callable[..., Any], *arguments: Any) -> list[Any]:
        return [process.submit(task, *arguments).result() for process in self._processes]

    def _ours(self, task: Callable[..., Any], *arguments: Any) -> Any:
        return self._processes[0].submit(task, *arguments).result()

    def _time(self, what: str, task: Callable[..., Any], *arguments: Any) -> None:
        runs = zip(*(self._each(task, *arguments) for _ in range(REPEATS)), strict=True)
        (seconds, values), *other = (min(each, key=lambda run: run[0]) for each in runs)
        line = f"{what:<46}{seconds:8.3f} s"
        for their_seconds, their_values in other:
            gap = np.abs(values - their_values).max()
            line += f" against {their_seconds:6.3f} s: {their_seconds / seconds:4.1f} times faster"
            line += f", differing by {gap:.0e}"
        print(line, flush=True)

    def gusto(self) -> None:
        self._time("GUSTO West: means of 40,830 rows", _means, "gusto", "all")
        self._time("GUSTO West: intervals of 2,188 rows", _intervals, "gusto", "west")
        self._time("GUSTO West: summary()", _summary, "gusto")

    def kinds(self) -> None:
        for kind in KINDS:
            self._time(f"{kind}: means of 10,000 rows", _means, kind, "10000")
            self._time(f"{kind}: intervals of 500 rows", _intervals, kind, "500")
        self._time("Cox: curves of 500 rows", _curves, "Cox", "500")

    def errors(self) -> None:
        cases = {
            "GUSTO West": ("gusto", 500),
            "500 rows": ("logistic", 500),
            "60 rows": ("logistic", 60),
            "20 rows, separated": ("logistic", 20),
        }
        for what, case in cases.items():
            print(f"{'Largest error in a risk: ' + what:<46}{self._ours(_risk_errors, *case):8.0e}")

    def memory(self) -> None:
        for n_rows in (10**4, 10**5, 10**6):
            average = self._ours(_megabytes, n_rows, True)
            single = " against ".join(f"{x:.0f} MB" for x in self._each(_megabytes, n_rows, False))
            print(f"{f'Memory for {n_rows:,} rows':<46}{average:8.0f} MB; one model {single}")


def main() -> None:
    parts = ["gusto", "kinds", "errors", "memory"]
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--against", type=Path, help="the top folder of another checkout")
    parser.add_argument("parts", nargs="*", help=f"some of {', '.join(parts)}; by default all")
    options = parser.parse_args()
    if unknown := set(options.parts) - set(parts):
        parser.error(f"Unknown parts {sorted(unknown)}. Choose from {parts}.")
    if options.against and not (options.against / "bayesglm" / "__init__.py").is_file():
        parser.error(f"{options.against} has no package bayesglm.")
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")
    folders = filter(None, [Path(__file__).parents[1], options.against])
    comparison = Comparison([folder.resolve() for folder in folders])
    for part in options.parts or parts:
        getattr(comparison, part)()


if __name__ == "__main__":
    main()
