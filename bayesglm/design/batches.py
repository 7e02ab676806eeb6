"""Stand-ins for the columns and the design matrix of very many rows, which hold few at a time.

They read the user's data frame whenever they are read, so they must not outlive the user's call.
"""

from collections.abc import Collection, Iterator, Mapping
from typing import Any, cast

import numpy as np
import pandas as pd

from bayesglm._messages import collecting_warnings
from bayesglm._types import Bools, Floats
from bayesglm.design.columns import Columns, select
from bayesglm.design.terms import Encoder
from bayesglm.formula.dialect import Dialect
from bayesglm.formula.values import standard

#: Enough rows that pandas' cost for each call does not matter.
BATCH = 2**16


class DeferredColumns(Mapping[str, "pd.Series[Any]"]):
    """What `select` gives, with numbers converted only when they are read.

    Other columns are converted at once, since the type that they get depends on all their values.
    """

    def __init__(
        self, frame: pd.DataFrame, names: list[str], rows: Bools, dialect: Dialect
    ) -> None:
        self._frame, self._rows, self._dialect = frame, rows, dialect
        self._names, self._places = list(dict.fromkeys(names)), np.flatnonzero(rows)
        others = [name for name in self._names if frame[name].dtype.kind not in "iuf"]
        self._held = select(frame, others, rows, dialect)

    def __getitem__(self, name: str) -> "pd.Series[Any]":
        if name in self._held:
            return self._held[name]
        return select(self._frame, [name], self._rows, self._dialect)[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)

    def some(self, rows: slice) -> Columns:
        """The columns in a run of the selected rows."""
        numeric = [name for name in self._names if name not in self._held]
        frame = pd.DataFrame(
            {name: self._frame[name].array[self._places[rows]] for name in numeric}
        )
        columns = select(frame, numeric, np.ones(len(frame), dtype=bool), self._dialect)
        return columns | {name: standard(each.iloc[rows]) for name, each in self._held.items()}


class DeferredMatrix:
    """What `Encoder.matrix` gives, for a reader that takes runs of rows in their order."""

    def __init__(
        self,
        encoder: Encoder,
        columns: DeferredColumns,
        index: "pd.Index[Any]",
        terms: Collection[int],
    ) -> None:
        self._encoder, self._columns, self._index, self._terms = encoder, columns, index, terms
        self._start, self._batch, self._is_checked = 0, encoder.assemble({}, 0, []), False

    def __len__(self) -> int:
        return len(self._index)

    def __getitem__(self, rows: slice) -> Floats:
        start, stop, _ = rows.indices(len(self))
        if start < self._start or stop > self._start + len(self._batch):
            self._start, self._batch = start, self._encode(slice(start, max(stop, start + BATCH)))
        return self._batch[start - self._start : stop - self._start]

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Floats:
        """All rows at once, for any other reader."""
        return self._encode(slice(None))

    def _encode(self, rows: slice) -> Floats:
        try:
            with collecting_warnings() as warnings:
                matrix = self._encoder.matrix(
                    self._columns.some(rows), self._index[rows], self._terms
                )
        except ValueError:
            self._check_all_rows()
            raise
        if warnings:
            self._check_all_rows()
        return matrix

    def _check_all_rows(self) -> None:
        """Give the errors and warnings once, and with counts that are not a single batch's."""
        if not self._is_checked:
            self._is_checked, encoder = True, self._encoder
            codes = (code for term in self._terms for code in encoder.terms[term].codes)
            for code in dict.fromkeys(codes):
                encoder.variables[code].values(cast(Columns, self._columns), self._index)
