"""Data, timing and printing for the benchmarks."""

import argparse
import functools
import os
import resource
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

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
#: The command line, once `main` has read it.
ARGUMENTS = argparse.Namespace(cpu=False)


def gusto(region: str = "west", n_terms: int = len(TERMS)) -> bg.BayesGLM:
    """The model of Held et al. (2015), or its first terms."""
    formula = "DAY30 ~ " + " + ".join(TERMS[:n_terms])
    return bg.glm(formula, bg.datasets.load_gusto(region), family="binomial")


def tall_gusto() -> bg.BayesGLM:
    """That model for ten times as many patients as the West has, from all regions."""
    rows = bg.datasets.load_gusto("all").sample(10 * len(bg.datasets.load_gusto()), random_state=0)
    return bg.glm(FORMULA, rows, family="binomial")


def simulated(n_rows: int, n_terms: int, effects: Sequence[float]) -> pd.DataFrame:
    """Independent normal predictors, the first few of which have these log odds ratios."""
    random = np.random.default_rng(0)
    data = pd.DataFrame(random.normal(size=(n_rows, n_terms)), copy=False).add_prefix("x")
    eta = data.iloc[:, : len(effects)] @ np.array(effects)
    data["y"] = random.random(n_rows) < expit(eta)
    return data


def seconds(*tasks: Callable[[], Any], repeats: int = 5, cpu: bool = False) -> list[float]:
    """Each task's median time. They take turns, so that a slow spell hits all alike.

    With `cpu`, or --cpu on the command line, it is the CPU time of all threads.
    """
    clock = time.process_time if cpu or ARGUMENTS.cpu else time.perf_counter
    times = np.zeros((repeats, len(tasks)))
    for repeat, number in np.ndindex(times.shape):
        start = clock()
        tasks[number]()
        times[repeat, number] = clock() - start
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


class PeerRun(NamedTuple):
    """What peers.R reports."""

    cpu_seconds: float
    wall_seconds: float
    inclusion_probs: list[float]

    @property
    def seconds(self) -> float:
        """By the clock that `seconds` uses."""
        return self.cpu_seconds if ARGUMENTS.cpu else self.wall_seconds


def r_peer(
    package: str, task: str, setting: object = "", n_terms: int = len(TERMS), blas_threads: int = 1
) -> PeerRun | None:
    """Run a task of peers.R on the first terms of GUSTO West. None if R lacks the package."""
    if not _has_r_package(package):
        return None
    threads = {f"{name}_NUM_THREADS": str(blas_threads) for name in ("OPENBLAS", "MKL", "BLIS")}
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "west.csv"
        bg.datasets.load_gusto()[["DAY30", *COLUMNS[:n_terms]]].to_csv(path, index=False)
        command = ["Rscript", Path(__file__).with_name("peers.R"), task, path, str(setting)]
        output = subprocess.check_output(command, env=os.environ | threads)
    cpu, wall, *probabilities = map(float, output.split())
    return PeerRun(cpu, wall, probabilities)


@functools.cache
def _has_r_package(package: str) -> bool:
    """Also shows its version, and the BLAS that R gives it."""
    code = f"cat(format(packageVersion('{package}')), 'with', extSoftVersion()[['BLAS']])"
    if shutil.which("Rscript"):
        probe = subprocess.run(["Rscript", "-e", code], capture_output=True, text=True)
        if not probe.returncode:
            print(package, probe.stdout, flush=True)
            return True
    show(package, "not installed")
    return False


def main(parts: Mapping[str, Callable[[], None]], *options: tuple[str, dict[str, Any]]) -> None:
    """Run the parts named on the command line, or all. `options` are for `add_argument`."""
    parser = argparse.ArgumentParser()
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(parts)}")
    parser.add_argument(
        "--cpu", action="store_true", help="one thread and CPU time, for a machine that is busy"
    )
    for flag, settings in options:
        parser.add_argument(flag, **settings)
    parser.parse_intermixed_args(namespace=ARGUMENTS)
    if unknown := set(ARGUMENTS.parts) - set(parts):
        parser.error(f"Unknown parts {sorted(unknown)}. Choose from {list(parts)}.")
    if ARGUMENTS.cpu:
        OPTIONS["n_jobs"] = 1
    gusto().fit(**OPTIONS).summary()
    for name in ARGUMENTS.parts or parts:
        parts[name]()
