"""Time the enumeration in any checkout of bayesglm, through a process that imports it from there.

That process runs this file. It reads a job from each line, and answers with a line.
"""

import json
import os
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple

from common import gusto, tall_gusto


class Timing(NamedTuple):
    """The seconds that one enumeration took, and its answer."""

    cpu: float
    wall: float
    inclusion_probs: list[float]


class Checkout:
    """A context manager, within which the process lives."""

    def __init__(self, folder: Path) -> None:
        if not (folder / "bayesglm" / "__init__.py").is_file():
            sys.exit(f"{folder} has no package bayesglm. Name the top folder of a checkout.")
        self._process = subprocess.Popen(
            [sys.executable, __file__],
            env=os.environ | {"PYTHONPATH": str(folder.resolve())},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        )
        self._answer()  # it has compiled, and will disturb no timing

    def __enter__(self) -> "Checkout":
        return self

    def __exit__(self, *_: object) -> None:
        self._process.communicate()

    def enumerate(self, is_tall: bool, n_jobs: int) -> Timing:
        """GUSTO West, or ten times its rows."""
        print(json.dumps([is_tall, n_jobs]), file=self._process.stdin, flush=True)
        return Timing(*json.loads(self._answer()))

    def _answer(self) -> str:
        assert self._process.stdout is not None
        return self._process.stdout.readline() or sys.exit("The checkout's process has failed.")


def _serve() -> None:
    west, tall = gusto(), tall_gusto()
    west.fit(search="exhaustive", progress=False)
    print("ready", flush=True)
    for line in sys.stdin:
        is_tall, n_jobs = json.loads(line)
        cpu, wall = time.process_time(), time.perf_counter()
        results = (tall if is_tall else west).fit(
            search="exhaustive", n_jobs=n_jobs, progress=False
        )
        probabilities = results.inclusion_probs.tolist()
        timing = Timing(time.process_time() - cpu, time.perf_counter() - wall, probabilities)
        print(json.dumps(timing), flush=True)


if __name__ == "__main__":
    _serve()
