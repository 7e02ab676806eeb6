"""Data, timing and printing for the benchmarks."""

import resource
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit

import bayesglm as bg

FORMULA = (
    "DAY30 ~ SEX + AGE + C(KILLIP) + DIA + HYP + HRT + ANT + PMI + HEI + WEI + HTN + C(SMK) + LIP"
    " + PAN + FAM + STE + TTR"
)
TERMS = FORMULA.removeprefix("DAY30 ~ ").split(" + ")
COLUMNS = [term.removeprefix("C(").removesuffix(")") for term in TERMS]
OPTIONS: dict[str, Any] = {"n_jobs": 2, "progress": False}


def gusto(region: str = "west") -> bg.BayesGLM:
    """The model of Held et al. (2015)."""
    return bg.glm(FORMULA, bg.datasets.load_gusto(region), family="binomial")


def simulated(n_rows: int, n_terms: int, effects: Sequence[float]) -> pd.DataFrame:
    """Independent normal predictors, the first few of which have these log odds ratios."""
    random = np.random.default_rng(0)
    data = pd.DataFrame(random.normal(size=(n_rows, n_terms)), copy=False).add_prefix("x")
    eta = data.iloc[:, : len(effects)] @ np.array(effects)
    data["y"] = random.random(n_rows) < expit(eta)
    return data


def seconds(*tasks: Callable[[], Any], repeats: int = 5) -> list[float]:
    """Each task's median time. They take turns, so that a slow spell hits all alike."""
    times = np.zeros((repeats, len(tasks)))
    for repeat, number in np.ndindex(times.shape):
        start = time.perf_counter()
        tasks[number]()
        times[repeat, number] = time.perf_counter() - start
    return list(np.median(times, axis=0))


def show(what: str, value: str, target: str = "") -> None:
    """Print one line of results."""
    print(f"{what:<58}{value:>20}   {target}".rstrip(), flush=True)


def peak_megabytes(code: str) -> float:
    """The peak resident memory of a new process that runs `code` with this module's names."""
    script = f"from common import *\n{code}\nprint(own_peak())"
    output = subprocess.check_output([sys.executable, "-c", script], cwd=Path(__file__).parent)
    return float(output.split()[-1])


def own_peak() -> float:
    """This process's peak resident memory, in MB. On Linux, getrusage includes the parent's."""
    if (status := Path("/proc/self/status")).exists():
        return int(status.read_text().split("VmHWM:")[1].split()[0]) * 1024 / 1e6
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def r_peer(package: str, task: str, *arguments: object) -> list[float] | None:
    """Seconds and inclusion probabilities from peers.R, or None if R lacks the package."""
    probe = ["Rscript", "-e", f"library({package})"]
    if not shutil.which("Rscript") or subprocess.run(probe, capture_output=True).returncode:
        show(package, "not installed")
        return None
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "west.csv"
        bg.datasets.load_gusto()[["DAY30", *COLUMNS]].to_csv(path, index=False)
        command = ["Rscript", Path(__file__).with_name("peers.R"), task, path, *map(str, arguments)]
        return [float(word) for word in subprocess.check_output(command).split()]


def main(parts: Mapping[str, Callable[[], None]]) -> None:
    """Run the parts named on the command line, or all."""
    if unknown := set(sys.argv[1:]) - set(parts):
        sys.exit(f"Unknown parts {sorted(unknown)}. Choose from {list(parts)}.")
    gusto().fit(**OPTIONS).summary()
    for name in sys.argv[1:] or parts:
        parts[name]()
