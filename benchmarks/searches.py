"""Pruning, MCMC and tall data. Usage: python benchmarks/searches.py [PART ...]

Times are in seconds, and in units of E, the enumeration of GUSTO West in the same run.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from common import COLUMNS, OPTIONS, gusto, main, peak_megabytes, r_peer, seconds, show, simulated
from sklearn.datasets import load_breast_cancer

import bayesglm as bg

CLEAR, FEW = [0.5] * 10, [0.5, 0.2, 0.01]


class Time(NamedTuple):
    """How long a task took."""

    seconds: float
    in_e: float

    def __str__(self) -> str:
        return f"{self.seconds:.2f} s, {self.in_e:.2f} E"


def timed(task: Callable[[], Any], repeats: int = 1) -> tuple[Any, Time]:
    """The task's answer, and its time."""
    model, answers = gusto(), []
    tasks = (lambda: model.fit(**OPTIONS)), (lambda: answers.append(task()))
    unit, own = seconds(*tasks, repeats=repeats)
    return answers[-1], Time(own, own / (unit if repeats > 1 else seconds(tasks[0], repeats=3)[0]))


def pruning() -> None:
    """A proven 1e-3 on GUSTO West, and on a billion models."""
    model = gusto()
    results, time = timed(lambda: model.fit(search="prune", **OPTIONS), repeats=9)
    show("GUSTO West, pruned: share of the models", f"{results.n_models / 2**17:.3f}", "<= 0.2")
    show("  time", str(time), "<= 0.4 E")
    large = bg.glm("y ~ .", simulated(2000, 30, CLEAR), "binomial")
    results, time = timed(lambda: large.fit(**OPTIONS))
    show(f"30 terms: {results.n_models:,} fits", str(time), "<= 100 E")
    show("  proven bound", f"{results.omitted_mass:.1e}", "<= 1e-3")
    code = f"bg.glm('y ~ .', simulated(2000, 30, {CLEAR}), 'binomial').fit(**OPTIONS).summary()"
    show("  peak memory", f"{peak_megabytes(code):.0f} MB", "< 2000")


def mcmc() -> None:
    """The default chains, and the worst error over ten seeds."""
    model = gusto()
    exact, seeds, errors = model.fit(**OPTIONS).inclusion_probs, iter(range(10)), []

    def run() -> None:
        results = model.fit(search="mcmc", seed=next(seeds), **OPTIONS)
        errors.append(np.abs(results.inclusion_probs - exact).max())

    show("GUSTO West, MCMC", str(timed(run, repeats=10)[1]), "< 1.6 E")
    show("  largest error", f"{max(errors):.4f}", "<= 0.01")
    large = bg.glm("y ~ .", simulated(2000, 500, CLEAR), "binomial")
    results, time = timed(lambda: large.fit(**OPTIONS))
    found = len(set(results.mpm.terms) & set(large.terms[:10]))
    show("500 terms", str(time), "<= 50 E")
    show(
        "  true + other terms in the MPM",
        f"{found} + {len(results.mpm.terms) - found}",
        "10 + <= 2",
    )
    x, y = load_breast_cancer(return_X_y=True, as_frame=True)
    results, time = timed(lambda: bg.BayesGLM(y, x, "binomial").fit(**OPTIONS))
    worst = results.diagnostics.max()
    show(f"breast cancer: R-hat {worst.r_hat:.3f}, error {worst.mc_error:.3f}", str(time))


def bas() -> None:
    """Error against time on the problem that BAS can state: g = n, and factors as numbers."""
    model = bg.glm("DAY30 ~ .", bg.datasets.load_gusto()[["DAY30", *COLUMNS]], "binomial")
    exact = model.fit("unit-information", **OPTIONS).inclusion_probs
    for moves in (10_000, 100_000):
        search = bg.search.MCMC(moves // 4)
        results, time = timed(
            lambda s=search: model.fit("unit-information", search=s, **OPTIONS), 3
        )
        error = np.abs(results.inclusion_probs - exact).max()
        show(f"{moves:,} moves, bayesglm: error {error:.4f}", str(time))
        if answer := r_peer("BAS", "BAS-MCMC", moves):
            error, unit = (
                np.abs(exact - answer.inclusion_probs).max(),
                seconds(lambda: gusto().fit(**OPTIONS))[0],
            )
            show(
                f"{moves:,} moves, BAS: error {error:.4f}",
                str(Time(answer.seconds, answer.seconds / unit)),
            )


def rows() -> None:
    """Enumeration on tall data, per row against a tenth of the rows or West."""
    everyone = gusto("all")
    time = timed(lambda: everyone.fit(search="exhaustive", **OPTIONS))[1]
    show(f"40,830 patients: {time}; per row / West", f"{time.in_e * 2188 / 40830:.2f}", "about 1")
    peak = peak_megabytes("gusto('all').fit(search='exhaustive', **OPTIONS).summary()")
    show("  peak memory", f"{peak:.0f} MB", f"<= {500 + 4 * 40830 * 21 * 8 / 1e6:.0f}")
    frames = [simulated(n, 12, FEW) for n in (10**5, 10**6)]
    models = [bg.glm("y ~ .", frame, "binomial") for frame in frames]
    small, large = (timed(lambda m=m: m.fit(search="exhaustive", **OPTIONS))[1] for m in models)
    growth = large.in_e / small.in_e / 10
    show(f"a million rows: {large}; per row / 100,000", f"{growth:.2f}", "about 1")
    code = f"data = simulated(10**6, 12, {FEW}); model = bg.glm('y ~ .', data, 'binomial')"
    peak = peak_megabytes(code + "; model.fit(search='exhaustive', **OPTIONS).summary()")
    show("  peak memory, data included", f"{peak:.0f} MB", f"<= {500 + 4 * 13 * 8}")


if __name__ == "__main__":
    main({f.__name__: f for f in (pruning, mcmc, rows, bas)})
