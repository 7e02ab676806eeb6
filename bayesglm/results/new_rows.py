"""The rows to predict for or to score, with draws of the predictors that they lack."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from bayesglm._messages import check_choice, listing, warn
from bayesglm._types import Floats, Ints
from bayesglm.design.batches import BATCH
from bayesglm.design.columns import missing_by_column, select, where
from bayesglm.design.design import Design
from bayesglm.design.recipe import NewRows
from bayesglm.imputation.incomplete import Incomplete
from bayesglm.imputation.predictors import PredictorModel
from bayesglm.results.analysis import Analysis
from bayesglm.results.averaged_prediction import Gaps
from bayesglm.results.imputed_likelihoods import ImputedLikelihoods

#: New rows break a dependency among the fitted columns if they miss it by so many deviations.
_BROKEN_DEPENDENCY = 1e-3


def to_predict(
    analysis: Analysis,
    data: Any,
    terms: Collection[int],
    given: Mapping[str, Any],
    missing: str,
    in_batches: bool = False,
) -> tuple[NewRows, Gaps | None]:
    """These terms' columns for new data, or for the fitted rows if there are none.

    `in_batches` saves memory, and suits a caller that is done with the rows before it returns.
    """
    if data is None:
        analysis.require_data()
        if any(value is not None for value in given.values()):
            raise ValueError("offset and exposure describe new rows, so pass the data as well.")
        design, gaps = _fitted_rows(analysis, missing)
        return _as_supplied(design, gaps) if gaps else (design.as_new_rows(), None)
    frame = analysis.recipe.as_frame(data)
    filled = _filled(analysis, frame, terms, missing)
    rows = analysis.recipe.apply(filled, terms, given, in_batches=in_batches)
    if rows.incomplete.count:
        can_impute = analysis.predictor_model is not None and missing != "impute"
        remedy = ", or pass missing='impute'" * can_impute
        warn(
            f"Predictions are NaN for {rows.incomplete}. "
            f"Fill in those values to predict them{remedy}."
        )
    _warn_of_broken_dependencies(analysis, rows, terms)
    gaps = _gaps(analysis, frame[rows.complete], terms, rows) if missing == "impute" else None
    return rows, gaps and gaps._replace(places=np.flatnonzero(rows.complete)[gaps.places])


def to_score(
    analysis: Analysis,
    data: Any,
    endog: Any,
    terms: Collection[int],
    given: Mapping[str, Any],
    missing: str,
) -> tuple[Design, Gaps | None]:
    """The design of data that have the response, or of the fitted rows."""
    if data is None:
        if any(value is not None for value in (endog, *given.values())):
            raise ValueError("Weights and offsets describe new rows, so pass the data as well.")
        return _fitted_rows(analysis, missing)
    frame = analysis.recipe.as_frame(data, endog)
    design = Design.of_new_data(
        analysis.recipe, _filled(analysis, frame, terms, missing), terms, given
    )
    if missing != "impute":
        return design, None
    return design, _gaps(analysis, frame.iloc[design.positions], terms, design.as_new_rows())


def gaps_of(incomplete: Incomplete, model: PredictorModel) -> tuple[Design, Gaps | None]:
    """Rows of an analysis, completed without regard to their outcomes."""
    if not len(places := np.flatnonzero(incomplete.incomplete_rows)):
        return incomplete.design, None

    def draws() -> Iterator[NewRows]:
        return (each.take(places).as_new_rows() for each in model.completed_designs(incomplete))

    return next(iter(model.completed_designs(incomplete))), Gaps(places, draws)


def _fitted_rows(analysis: Analysis, missing: str) -> tuple[Design, Gaps | None]:
    """Their own imputations have seen their outcomes, and would flatter the model."""
    check_choice("missing", missing, ["drop", "impute"])
    if isinstance(likelihoods := analysis.likelihoods, ImputedLikelihoods):
        return gaps_of(likelihoods.incomplete, _predictor_model(analysis))
    return analysis.design, None


def _as_supplied(design: Design, gaps: Gaps) -> tuple[NewRows, Gaps]:
    """A row that was split into its patients becomes one again, since they have the same draws."""
    first = np.unique(design.positions, return_index=True)[1]
    is_first = np.isin(gaps.places, first)

    def draws() -> Iterator[NewRows]:
        for rows in gaps.draws():
            parts = rows.index, rows.complete, rows.matrix, rows.offset, rows.strata
            yield NewRows(*(part[is_first] for part in parts))  # type: ignore[arg-type]

    places = np.flatnonzero(np.isin(first, gaps.places))
    return design.take(first).as_new_rows(), Gaps(places, draws)


def _predictor_model(analysis: Analysis) -> PredictorModel:
    if analysis.predictor_model is None:
        raise ValueError(
            "This model has not learned how its predictors go together. To predict with "
            "missing='impute', make the model with missing='impute' too."
        )
    return analysis.predictor_model()


def _lacking(
    analysis: Analysis, frame: pd.DataFrame, terms: Collection[int]
) -> tuple[list[str], Any]:
    """The columns that these terms read, and which rows lack any. An absent one fails later."""
    columns = analysis.recipe.encoder.columns_read(terms)
    found = missing_by_column(frame, columns).values() if set(columns) <= set(frame.columns) else ()
    return columns, np.any([np.zeros(len(frame), dtype=bool), *found], axis=0)


def _filled(
    analysis: Analysis, frame: pd.DataFrame, terms: Collection[int], missing: str
) -> pd.DataFrame:
    """With one draw in the gaps, if the user asked for imputation."""
    if check_choice("missing", missing, ["drop", "impute"]) == "drop":
        return frame
    model, (columns, lacks) = _predictor_model(analysis), _lacking(analysis, frame, terms)
    return next(iter(model.draws(frame, columns))) if lacks.any() else frame


def _gaps(
    analysis: Analysis, frame: pd.DataFrame, terms: Collection[int], rows: NewRows
) -> Gaps | None:
    """`frame` has the complete ones of the `rows`, as they were before they were filled."""
    columns, lacks = _lacking(analysis, frame, terms)
    if not len(places := np.flatnonzero(lacks)):
        return None
    recipe, index, everything = (
        analysis.recipe,
        frame.index[places],
        np.ones(len(places), dtype=bool),
    )

    def draws() -> Iterator[NewRows]:
        for completed in _predictor_model(analysis).draws(frame.iloc[places], columns):
            data = select(completed, columns, everything, recipe.dialect)
            matrix = recipe.encoder.matrix(data, index, terms)
            yield NewRows(index, everything, matrix, rows.offset[places], rows.strata[places])

    return Gaps(places, draws)


def _warn_of_broken_dependencies(analysis: Analysis, rows: NewRows, terms: Collection[int]) -> None:
    encoder = analysis.recipe.encoder
    held = {0, *(column for term in terms for column in encoder.terms[term].columns)}
    for column, others, coefficients, _ in analysis.basis.dependencies:
        if held >= {column, *others} and analysis.sample.nobs > len(analysis.basis.term_of):
            involved = [0, column, *others]
            gaps = [
                analysis.basis.standardise(rows.matrix[start : start + BATCH])[:, involved]
                @ coefficients[involved]
                for start in range(0, max(len(rows.matrix), 1), BATCH)
            ]
            broken = np.abs(np.concatenate(gaps)) > _BROKEN_DEPENDENCY
            if broken.any():
                names = listing(encoder.column_names[j] for j in involved[1:])
                warn(
                    f"The fitted data cannot tell the effect of {names} apart, and "
                    f"{where(rows.index[rows.complete], broken)} of the new data depend on it. "
                    "Those predictions are arbitrary."
                )


def are_fitted_rows(
    analysis: Analysis, design: Design, gaps: Gaps | None, columns: Sequence[int]
) -> bool:
    """Whether most of the rows to score are fitted ones, each at its place in the data.

    That is judged by the response, the frequencies and these `columns`. Imputed rows do not count.
    """
    if analysis.likelihoods_if_any is None:
        return False
    fitted, known = analysis.design, np.ones(len(design.index), dtype=bool)
    if gaps is not None:
        known[gaps.places] = False
    _, ours, theirs = np.intersect1d(design.positions[known], fitted.positions, return_indices=True)
    ours = np.flatnonzero(known)[ours]

    def parts(each: Design, rows: Ints) -> Iterator[Floats]:
        yield each.response.values[rows]
        yield each.freq_weights[rows]
        yield from (each.matrix[rows, column] for column in columns)

    pairs = zip(parts(design, ours), parts(fitted, theirs), strict=True)
    return 2 * len(ours) > known.sum() and all(
        a.shape == b.shape and np.allclose(a, b) for a, b in pairs
    )
