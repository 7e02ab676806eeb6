"""One model as an equation: its inputs, its linear predictors and its predictions."""

import itertools
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from bayesglm._types import Floats
from bayesglm.design.recipe import DesignRecipe
from bayesglm.equations import links, tree
from bayesglm.equations.baselines import BaselineAt, baseline_at
from bayesglm.equations.columns import WrittenDesign, written_design
from bayesglm.equations.inputs import Inputs
from bayesglm.equations.tree import Constant, Node, Parameter, Step, call
from bayesglm.results.equation import (
    InverseLink,
    ProportionalHazards,
    Softmax,
    Thresholds,
    outcome_name,
)
from bayesglm.results.estimates import Estimates

#: Outside this range of baseline hazards, the baseline survival is too near 1 or 0 to keep its
#: digits, and the hazard is written instead.
_HAZARDS_AS_SURVIVAL = (1e-4, 30.0)


class Output(NamedTuple):
    """One prediction."""

    label: str
    value: Node
    key: Any = None  # its category or horizon, if a function returns several


class Equation(NamedTuple):
    """All that a printer needs. The outputs are averaged over the rows of `parameters`."""

    inputs: Inputs
    outputs: list[Output]
    weights: Floats
    parameters: Floats
    notes: list[str]

    @property
    def steps(self) -> list[Step]:
        """In an order in which they can be computed, with the linear predictors early."""
        steps = tree.steps_of(output.value for output in self.outputs)
        return tree.steps_of([*(step for step in steps if step.must_be_finite), *steps])

    @property
    def sets(self) -> list[list[float]]:
        """Each weight, followed by its parameters."""
        return np.column_stack([self.weights, self.parameters]).tolist()


def equation_of(
    estimates: Estimates, horizons: list[float], is_keyed: bool, pooled: bool
) -> Equation:
    """Where `predict` averages over sets of coefficients, the `pooled` equation takes their mean.

    Unless it `is_keyed`, the risk at a single horizon is returned bare.
    """
    analysis = estimates.analysis
    function = analysis.kind.response_function(analysis.recipe)
    design = written_design(analysis.recipe, estimates.terms, estimates.design_columns)
    baseline = baseline_at(estimates, horizons) if horizons else None
    builder = _Builder(estimates, design, baseline, pooled or is_linear(estimates, horizons))
    response = outcome_name(analysis.recipe)
    match function:
        case InverseLink():
            outputs = [Output(function.label, links.valid_mean(function, builder.predictor()))]
        case Thresholds(categories):
            outputs = _by_category(response, categories, builder.cumulative(categories))
        case Softmax(categories):
            outputs = _by_category(response, categories, builder.shares(categories))
        case ProportionalHazards():
            outputs = builder.risks(is_keyed)
    table = np.reshape(builder.parameters, (-1, len(builder.weights))).T
    notes = [*_codings(analysis.recipe, design.inputs), *builder.notes]
    return Equation(design.inputs, outputs, builder.weights, table, notes)


def _codings(recipe: DesignRecipe, inputs: Inputs) -> list[str]:
    """A reader must know whether a column of two numbers was coded 0 and 1, or 1 and 2."""
    names: dict[tuple[float, float], list[str]] = {}
    for name, domain in inputs.domains.items():
        if name in recipe.binary and domain.levels is None:
            names.setdefault(recipe.ranges[name], []).append(name)
    return [f"Coded {a:g} or {b:g}: {', '.join(own)}." for (a, b), own in names.items()]


def is_linear(estimates: Estimates, horizons: list[float]) -> bool:
    """Whether the mean of several sets of coefficients predicts just as they do together."""
    function = estimates.analysis.kind.response_function(estimates.analysis.recipe)
    if isinstance(function, InverseLink):
        return function.is_linear
    return isinstance(function, ProportionalHazards) and not horizons


def _by_category(response: str, categories: list[Any], values: list[Node]) -> list[Output]:
    pairs = zip(categories, values, strict=True)
    return [Output(f"P({response} = {category})", value, category) for category, value in pairs]


class _Builder:
    """Turns estimates, which have a value in each component, into nodes."""

    def __init__(
        self, estimates: Estimates, design: WrittenDesign, baseline: BaselineAt | None, pooled: bool
    ) -> None:
        self.estimates, self.design, self.baseline = estimates, design, baseline
        mixture = estimates.mixture if baseline is None else baseline.mixture
        self.means, self.shares_of_components = mixture.means, mixture.weights
        self.weights = np.ones(1) if pooled else mixture.weights
        self.coefficients = self.means @ estimates.coefficients.matrix.T
        self.columns = estimates.coefficients.columns
        self.parameters: list[Floats] = []
        self.notes: list[str] = []

    def estimate(self, values: Floats) -> Node:
        if len(self.weights) == 1:
            return Constant(float(self.shares_of_components @ values), is_estimate=True)
        self.parameters.append(values)
        return Parameter(len(self.parameters) - 1)

    def _sum(self, by_product: Floats, index: str = "") -> Step:
        """The linear predictor, from each product's coefficient in each component."""
        parts = [
            tree.product([self.estimate(values), *factors])
            for factors, values in zip(self.design.products, by_product, strict=True)
            if values.any()
        ]
        return Step("lp", tree.total([*parts, *self.design.offsets]), index, must_be_finite=True)

    def _by_product(self, places: Any) -> Floats:
        return self.design.weights[:, self.columns[places]] @ self.coefficients[:, places].T

    def predictor(self, places: Any = slice(None), index: str = "") -> Step:
        """The linear predictor of some of the reported coefficients."""
        return self._sum(self._by_product(places), index)

    def cumulative(self, categories: Sequence[Any]) -> list[Node]:
        """The probabilities of ordered categories."""
        lp, count = self.predictor(self.columns > 0), len(categories) - 1
        thresholds = np.sort(self.coefficients[:, :count], axis=1).T
        below = [
            Step("F", call("plogis", call("subtract", self.estimate(values), lp)), str(category))
            for category, values in zip(categories, thresholds, strict=False)
        ]
        self.notes.append("F(k) is the probability of category k or an earlier one.")
        between = [call("subtract", upper, lower) for lower, upper in itertools.pairwise(below)]
        return [below[0], *between, call("subtract", 1, below[-1])]

    def shares(self, categories: Sequence[Any]) -> list[Node]:
        """The probabilities of unordered categories."""
        width = len(categories) - 1
        odds = [
            call("exp", self.predictor(slice(k, None, width), str(category)))
            for k, category in enumerate(categories[1:])
        ]
        total = Step("total", call("add", 1, *odds), must_be_finite=True)
        self.notes.append(f"lp(k) is the log odds of category k against {categories[0]}.")
        return [call("divide", 1, total), *(call("divide", each, total) for each in odds)]

    def risks(self, is_keyed: bool) -> list[Output]:
        """A Cox model's risk at each horizon, or without any its linear predictor."""
        analysis, by_product = self.estimates.analysis, self._by_product(slice(None))
        by_product[0] += self.means @ analysis.kind.linear(analysis.basis.coefficients[:1])[0]
        lp = self._sum(by_product)
        if self.baseline is None:
            self.notes.append("A risk needs the baseline survival too: give a horizon.")
            return [Output("log hazard ratio against the average row", lp)]
        hazards = self.baseline.hazards
        positive, (least, most) = hazards[hazards > 0], _HAZARDS_AS_SURVIVAL
        as_survival = bool(np.all((least < positive) & (positive < most)))
        what = "S0(t) is the survival" if as_survival else "H0(t) is the cumulative hazard"
        self.notes.append(f"{what} at time t where lp is 0. lp is centred at the average row.")
        return [
            Output(
                f"risk by {time}", self._risk(lp, time, own, as_survival), key if is_keyed else None
            )
            for key, own in zip(self.baseline.horizons, hazards, strict=True)
            for time in [f"{key:.15g}"]
        ]

    def _risk(self, lp: Step, time: str, hazards: Floats, as_survival: bool) -> Node:
        def baseline(values: Floats) -> Node:
            if np.isnan(values).any():
                return tree.UNDEFINED
            if len(self.weights) == 1 < len(values) and values.all():
                # The mean of the logarithms goes with the mean of the linear predictors.
                values = np.full(len(values), np.exp(self.shares_of_components @ np.log(values)))
            return self.estimate(np.exp(-values) if as_survival else values)

        by_stratum = tree.select(zip(self.design.strata, map(baseline, hazards), strict=True))
        if as_survival:
            return call("subtract", 1, call("power", Step("S0", by_stratum, time), call("exp", lp)))
        hazard = call("multiply", Step("H0", by_stratum, time), call("exp", lp))
        return call("subtract", 1, call("exp", call("negate", hazard)))
