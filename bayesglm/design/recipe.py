"""Turn new data into the columns and the offset that a fitted model expects."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from bayesglm._messages import listing, suggestion, warn
from bayesglm._types import Bools, Floats, Ints
from bayesglm.design import arrays
from bayesglm.design import rows as row_choice
from bayesglm.design.batches import BATCH, DeferredColumns, DeferredMatrix
from bayesglm.design.columns import Columns, select, where
from bayesglm.design.containers import as_frame
from bayesglm.design.rows import Dropped
from bayesglm.design.summaries import ColumnSummary
from bayesglm.design.terms import Encoder
from bayesglm.design.variable import Variable
from bayesglm.formula.dialect import Dialect

_FAR = 2  # widths of the fitted range, beyond either end


@dataclass(frozen=True)
class NewRows:
    """Rows to predict for. The matrix and the offset cover the complete ones."""

    index: "pd.Index[Any]"
    complete: Bools
    matrix: Floats
    offset: Floats
    strata: Ints
    extra: Mapping[str, Floats] = field(default_factory=dict)
    response: Floats | None = None
    incomplete: Dropped = field(default_factory=lambda: Dropped(0, {}))


@dataclass(frozen=True)
class DesignRecipe:
    """Turns new data into columns and an offset, as the fitted data were."""

    encoder: Encoder
    response: Variable
    offsets: list[Variable]
    strata: Variable | None
    #: For the weights, offset and exposure given: the column's name, or None for an array.
    keywords: dict[str, str | None]
    #: The least and greatest value of each numeric column that the terms read.
    ranges: dict[str, tuple[float, float]]
    #: Those of them that had no other value.
    binary: list[str]
    kept: tuple[int, ...]  # the terms that are in every model
    heredity: str
    #: The columns of exog in their order, if the model was made from arrays.
    exog_names: list[str] | None
    #: The variables that today's dialect would read otherwise.
    misread: list[str] = field(default_factory=list)
    #: Of the columns that the terms read. None if the model was saved without them.
    summaries: dict[str, ColumnSummary] | None = None

    @property
    def dialect(self) -> Dialect:
        """That of its formula."""
        return self.response.expression.dialect

    @property
    def variables(self) -> list[Variable]:
        """All of the formula's, the response last."""
        return [*self.encoder.variables.values(), self.response]

    @property
    def labels(self) -> dict[str, list[str]]:
        """The values that the columns of text had."""
        return {name: x for each in self.variables for name, x in each.expression.labels.items()}

    def as_frame(self, data: Any, endog: Any = None) -> pd.DataFrame:
        """New data under the names that the formula uses, with `endog` as their response."""
        if self.exog_names is not None:
            data = arrays.like_exog(data, self.exog_names)
        if endog is None:
            return as_frame(data, "The new data")
        if self.exog_names is None:
            raise ValueError("A model from a formula reads the response from the data. Omit endog.")
        return arrays.with_endog(data, endog, self.response.expression.columns)

    def apply(
        self,
        frame: pd.DataFrame,
        terms: Collection[int],
        given: Mapping[str, Any],
        with_response: bool = False,
        in_batches: bool = False,
    ) -> NewRows:
        """Build these terms' columns. `given` holds keywords such as offset, None if not passed.

        If `in_batches`, many rows get a `DeferredMatrix`.
        """
        names = self.encoder.columns_read(terms)
        others = filter(
            None, [*self.offsets, self.strata, self.response if with_response else None]
        )
        names += [name for variable in others for name in variable.expression.columns]
        if absent := [name for name in names if name not in frame.columns]:
            near = suggestion(absent[0], set(frame.columns) - set(names))
            advice = near if near.startswith("Did") else "Add them, with NaN where unknown."
            raise ValueError(f"The new data lack the columns {listing(absent)}. {advice}")
        extra = {}
        for keyword, value in given.items():
            if value is not None and keyword not in self.keywords and "weights" not in keyword:
                raise ValueError(
                    f"The model was fitted without {keyword}=, so the new rows cannot have one. An "
                    "offset() in the formula is read from the data."
                )
            source = self.keywords.get(keyword) if value is None else value
            if source is None and keyword in self.keywords:
                raise ValueError(
                    f"The model was fitted with an array as {keyword}, so pass {keyword}= for the "
                    "new rows too."
                )
            if source is not None:
                extra[keyword] = row_choice.row_values(keyword, source, frame)
                row_choice.check_range(keyword, extra[keyword], frame.index)
        complete, incomplete = row_choice.find_complete(
            frame, names, extra, np.ones(len(frame), dtype=bool)
        )
        if not complete.any():
            nothing = self.encoder.assemble({}, 0, [])
            return NewRows(
                frame.index, complete, nothing, np.zeros(0), np.zeros(0, int), incomplete=incomplete
            )
        index, extra = frame.index[complete], {key: x[complete] for key, x in extra.items()}
        columns: Any
        matrix: Any
        if in_batches and len(index) > BATCH:
            columns = DeferredColumns(frame, names, complete, self.dialect)
            matrix = DeferredMatrix(self.encoder, columns, index, terms)
        else:
            columns = select(frame, names, complete, self.dialect)
            matrix = self.encoder.matrix(columns, index, terms)
        offset = self.offset(columns, index, extra)
        response = (
            np.asarray(self.response.values(columns, index), float) if with_response else None
        )
        strata = self.stratum(columns, index)
        self._warn_if_unfamiliar(columns, index)
        if not self.dialect.settles_types:
            self._warn_of_single_precision(frame[list(columns)])
        return NewRows(frame.index, complete, matrix, offset, strata, extra, response, incomplete)

    def _warn_if_unfamiliar(self, data: Columns, index: "pd.Index[Any]") -> None:
        """Another spelling or another unit would give a wrong prediction that looks like any."""
        labels = self.labels
        for name, column in data.items():
            if name in labels and (unseen := ~column.isin(labels[name]).to_numpy()).any():
                label = column[unseen].iloc[0]
                warn(
                    f"Column {name!r} has a label that the fitted data lack, {label!r}, in "
                    f"{where(index, unseen)}. It was used as it is spelt. "
                    f"{suggestion(label, labels[name])}"
                )
            if name in self.ranges and column.dtype.kind == "f":
                self._warn_if_out_of_range(name, column.to_numpy(), index)

    def _warn_if_out_of_range(self, name: str, values: Floats, index: "pd.Index[Any]") -> None:
        low, high = self.ranges[name]
        if name in self.binary:
            # A fraction between the two, such as their mean, is likely to be meant.
            is_code = (values % 1 == 0) & (values != low) & (values != high)
            if (odd := (values < low) | (values > high) | is_code).any():
                warn(
                    f"Column {name!r} was fitted with {low:g} and {high:g} alone, but has another "
                    f"value in {where(index, odd)}, such as {values[odd][0]:g}. Check its coding."
                )
            return
        reach = _FAR * (high - low) or np.inf
        if (far := (values < low - reach) | (values > high + reach)).any():
            warn(
                f"Column {name!r} was fitted from {low:g} to {high:g}, but lies far outside in "
                f"{where(index, far)}, as at {values[far][0]:g}. Check its unit."
            )

    def _warn_of_single_precision(self, frame: pd.DataFrame) -> None:
        """In a dialect that does not settle types, a float32 0.3 is above 0.3."""
        compared = {
            name
            for variable in self.variables
            if re.search(r"[<>=]=|[<>]|\bin\b|\bcut\b", variable.expression.code)
            for name in variable.expression.columns
        }
        kinds = {name: getattr(x.dtype, "numpy_dtype", x.dtype) for name, x in frame.items()}
        if narrow := [name for name in compared if name in kinds and kinds[name] == np.float32]:
            warn(
                "This model was saved in format 1, in which a float32 0.3 counts as above 0.3, "
                f"and it compares {listing(sorted(narrow))}. Pass float64, or make the model again."
            )

    @property
    def n_strata(self) -> int:
        """1 if the formula has no strata()."""
        return len(self.strata.levels or []) if self.strata else 1

    def stratum(self, data: Columns, index: "pd.Index[Any]") -> Ints:
        """Each row's stratum."""
        return np.asarray(
            self.strata.values(data, index) if self.strata else np.zeros(len(index)), int
        )

    def offset(self, data: Columns, index: "pd.Index[Any]", extra: Mapping[str, Floats]) -> Floats:
        """The sum of the formula's offsets, the `offset` and the logarithm of the `exposure`."""
        total = np.zeros(len(index)) + extra.get("offset", 0) + np.log(extra.get("exposure", 1))
        for variable in self.offsets:
            if variable.levels is not None or len(variable.column_names()) > 1:
                raise ValueError(f"{variable.name} must be one number for each row.")
            total += variable.values(data, index)[:, 0]
        return np.asarray(total)
