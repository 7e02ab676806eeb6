"""Cox's proportional hazards model."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from bayesglm._types import Floats, Ints
from bayesglm.design.basis import Basis, within
from bayesglm.design.design import Design
from bayesglm.likelihoods.engine import ConcaveEngine, ParameterLayout
from bayesglm.likelihoods.fitting import EngineLikelihood
from bayesglm.likelihoods.kernels import cox
from bayesglm.likelihoods.risk_sets import RiskSets, read_follow_up

_CELLS = 2**22  # rows times models handled at once


class Baseline(NamedTuple):
    """Cumulative baseline hazards at each event time, ascending within each stratum."""

    strata: Ints
    times: Floats
    starts: Floats  # of each stratum's follow-up
    ends: Floats  # -inf if it has no rows
    hazards: Floats  # (time, model)
    #: At the average coefficients: the hazard, its variance, and its gradient's negative.
    average: Floats
    variance: Floats
    gradient: Floats


def without_intercept(x: Floats) -> Floats:
    """Rows of basis columns that give the log hazard ratio against the average row."""
    return x * (np.arange(x.shape[1]) > 0)


class CoxLikelihood(EngineLikelihood):
    """Its parameters are the coefficients of the basis columns, with 0 for the intercept."""

    def __init__(self, design: Design, basis: Basis, ties: str) -> None:
        super().__init__(design, basis, 1, ties)
        self.ties, self._sets = ties, RiskSets(design, ties == "efron")
        sets = self._sets
        self.nobs, self.n_observations = (
            float(sets.weights @ sets.events),
            float(design.freq_weights.sum()),
        )
        self.n_events = self.nobs
        self.cost = len(sets.rows) * 4e-3 + 0.05
        # Rows are only compared within groups, so centring there changes nothing but the range.
        groups = sets.groups[sets.rows]
        x = within(without_intercept(basis.columns(design.matrix[sets.rows])), sets.weights, groups)
        offset = within(design.offset[sets.rows, None], sets.weights, groups)[:, 0]
        layout = ParameterLayout(
            self.space.bits_of(basis), basis.root, x.T @ x, basis.rank_tolerance
        )
        start = np.zeros(basis.n_reference)
        self._adopt(ConcaveEngine(cox.evaluate, sets.layout(x, offset), layout, start))
        self.facts = [
            ("Model", f"Cox, {ties.capitalize()} ties"),
            ("No. Observations", f"{self.n_observations:,.10g}"),
            ("No. Events", f"{self.nobs:,.10g}"),
        ]
        if design.recipe.strata is not None:
            self.facts.append(("No. Strata", f"{len(np.unique(design.strata)):,}"))

    def baseline(self, coefficients: Floats, centre: Floats) -> Baseline:
        """For models with these rows of `coefficients` and for their average, the `centre`."""
        return baseline_of(self.design, self.basis, self._sets, coefficients, centre)


def baseline_of(
    design: Design, basis: Basis, sets: RiskSets, coefficients: Floats, centre: Floats
) -> Baseline:
    """`CoxLikelihood.baseline` for any rows, which `sets` are the risk sets of."""
    x, offset = (
        without_intercept(basis.columns(design.matrix[sets.rows])),
        design.offset[sets.rows],
    )
    step = max(_CELLS // len(x), 1)
    hazards = [
        sets.hazards(np.exp(x @ coefficients[start : start + step].T + offset[:, None]))[0]
        for start in range(0, len(coefficients), step)
    ]
    risk = np.exp(x @ centre + offset)[:, None]
    average, variance = sets.hazards(risk)
    gradient = average * sets.sums(risk * x)[0] / sets.sums(risk)[0]
    order = np.lexsort((sets.times, sets.strata))

    def summed(values: Floats) -> Floats:
        return pd.DataFrame(values[order]).groupby(sets.strata[order]).cumsum().to_numpy()

    follow_up = read_follow_up(design)
    starts, ends = (np.full(design.recipe.n_strata, limit) for limit in (np.inf, -np.inf))
    np.minimum.at(starts, design.strata, follow_up.entries.clip(0))
    np.maximum.at(ends, design.strata, follow_up.exits)
    parts = summed(np.hstack(hazards)), summed(average)[:, 0], summed(variance)[:, 0]
    return Baseline(sets.strata[order], sets.times[order], starts, ends, *parts, summed(gradient))
