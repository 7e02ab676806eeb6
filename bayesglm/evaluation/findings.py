"""What is found in one set of rows."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import pandas as pd

from bayesglm.evaluation.intervals import Estimate

COLUMNS = ["estimate", "lower", "upper"]


class Findings(NamedTuple):
    """The metrics, and sentences on what limits them. They hold no row of the data."""

    metrics: dict[str, Estimate]
    nobs: float
    events: float | None  # None unless the response is one event
    notes: list[str]

    def table(self) -> pd.DataFrame:
        """A row for each metric."""
        index = pd.Index(list(self.metrics), name="metric")
        return pd.DataFrame([each[:3] for each in self.metrics.values()], index, COLUMNS)

    def plain(self) -> dict[str, Any]:
        """As lists, numbers and text."""
        return self._asdict() | {"metrics": {k: list(each) for k, each in self.metrics.items()}}

    @classmethod
    def from_plain(cls, values: Mapping[str, Any]) -> "Findings":
        """The inverse of `plain`."""
        metrics = {name: Estimate(*each) for name, each in values["metrics"].items()}
        return cls(metrics, values["nobs"], values["events"], list(values["notes"]))
