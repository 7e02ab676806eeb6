"""The default call on tall and on wide data. Times are of the CPU, with one thread."""

import warnings

import numpy as np
from common import gusto, main, own_peak, show
from small_samples import ONE_THREAD, cpu_seconds, simulate


def tall() -> None:
    """`fit().summary()` on all 40,830 GUSTO patients, against the enumeration that it replaces."""
    model, found = gusto("all"), {}

    def run(search: str) -> None:
        found[search] = model.fit(search=search, **ONE_THREAD)
        found[search].summary()

    run("auto")  # compiles
    quick, slow = (cpu_seconds(lambda x=search: run(x)) for search in ("auto", "exhaustive"))
    error = (found["auto"].inclusion_probs - found["exhaustive"].inclusion_probs).abs().max()
    show(f"{found['auto'].n_models} models in {quick:.1f} s", f"{slow / quick:.0f} times faster")
    show("  largest difference of an inclusion probability", f"{error:.0e}")


def wide(kind: str) -> None:
    """300 rows by 5,000 terms, from the formula to the summary. Run one kind in a process."""
    west, found = gusto(), []
    unit = np.median([cpu_seconds(lambda: west.fit(**ONE_THREAD)) for _ in range(3)])
    simulate(kind, 30, 4, 1, 0).fit(search="mcmc", bayes_factor="data", **ONE_THREAD)  # compiles

    def run() -> None:
        found.append(simulate(kind, 300, 5000, 5, 0).fit(**ONE_THREAD))
        found[0].summary()

    spent, chosen = cpu_seconds(run), found[0].inclusion_probs >= 0.5
    show(f"{kind}: {spent:.0f} s", f"{spent / unit:.0f} E", "at most 100")
    show("  real and useless terms selected", f"{chosen[:5].sum()} and {chosen[5:].sum()}")
    worst = found[0].diagnostics.max()
    show("  largest R-hat and error", f"{worst.r_hat:.2f} and {worst.mc_error:.3f}")
    show("  peak memory", f"{own_peak():.0f} MB", "at most 2000")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    kinds = {kind: lambda kind=kind: wide(kind) for kind in ("logistic", "Gaussian", "Cox")}
    main({"tall": tall, **kinds})
