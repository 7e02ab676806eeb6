"""The posterior over models."""

import functools
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayesglm import _masks
from bayesglm._messages import check_count, counted, rejecting_unknown_keywords, warn
from bayesglm._types import Floats
from bayesglm.likelihoods.base import Fits
from bayesglm.likelihoods.kernels.state import Status
from bayesglm.priors import on_g
from bayesglm.priors.on_models import ModelPriorLike
from bayesglm.priors.rules import FixedRule, GlobalRule, MixtureRule, Rule
from bayesglm.results.analysis import Analysis
from bayesglm.results.estimates import Estimated
from bayesglm.results.mixture import thin
from bayesglm.results.submodel import Submodel
from bayesglm.results.summary import Summary, coefficient_table, describe_data
from bayesglm.results.trouble import describe_trouble
from bayesglm.search.base import Table

_MODELS_FOR_ESTIMATES = 16384
_MODELS_FOR_G = 2048
_COVARIANCE_ENTRIES = 8e6  # bounds the memory when the models are large
_SUMMARY_TERMS = 30


class BayesGLMResults(Estimated):
    """Posterior probabilities of models and terms, and estimates averaged over the models."""

    def __init__(
        self,
        analysis: Analysis,
        table: Table,
        prior: on_g.PriorLike,
        model_prior: ModelPriorLike,
        rule: Rule | None = None,
    ) -> None:
        self._analysis, self._table = analysis, table
        self._prior, self._model_prior = prior, model_prior
        self._weights = analysis.weights(model_prior)
        if self._weights.space.max_size > table.max_size:
            raise ValueError(
                f"Only models of up to {counted(table.max_size, 'term')} were fitted. Give the new "
                f"model_prior max_size={table.max_size}, or fit again."
            )
        fits, rule = table.fits, rule or analysis.rule(prior)
        log_joint = self._weights.log_weights(fits.masks)
        self._rule = rule.adapted(fits.lr, fits.df, log_joint + table.log_correction)
        log_joint += self._rule.log_bf(fits.lr, fits.df)
        logs = log_joint + table.log_correction
        if (top := logs.max()) == -np.inf:
            raise ValueError("model_prior allows none of the fitted models. Raise its max_size.")
        self._probabilities: Floats = np.exp(logs - top)
        self._probabilities /= self._probabilities.sum()
        self._assessment = table.assess(log_joint, rule, self._weights)

    def __repr__(self) -> str:
        return f"<BayesGLMResults: {counted(self.n_models, 'model')}, prior {self._prior_name}>"

    def _warn(self) -> None:
        for status, note in self._trouble.items():
            if status != Status.RETRIED:
                warn(note)
        if self._assessment.warning:
            warn(self._assessment.warning)

    @functools.cached_property
    def _trouble(self) -> dict[Status, str]:
        return describe_trouble(self._analysis, self._table.fits, self._probabilities)

    @property
    def _prior_name(self) -> str:
        return on_g.describe(self._prior)

    def _models(self) -> tuple[Fits, Floats]:
        fits = self._table.fits
        entries = self._probabilities @ (fits.df + self._analysis.basis.n_reference + 2.0) ** 2 / 2
        budget = int(np.clip(_COVARIANCE_ENTRIES / entries, 256, _MODELS_FOR_ESTIMATES))
        rows, weights = thin(self._probabilities, budget)
        return fits.take(rows), weights

    @property
    def _terms(self) -> list[int]:
        return list(range(len(self._analysis.design.encoder.terms)))

    def _by_term(self, values: Floats, name: str) -> "pd.Series[float]":
        design = self._analysis.design
        full = np.zeros(len(design.encoder.terms))
        full[list(design.kept)], full[list(self._analysis.space.terms)] = 1, values
        return pd.Series(full, [term.name for term in design.encoder.terms], name=name)

    @property
    def model(self) -> Any:
        """The model that was fitted."""
        return self._analysis.model

    @property
    def n_models(self) -> int:
        """The number of models fitted."""
        return self._table.n_fitted

    @property
    def omitted_mass(self) -> float:
        """The posterior probability of the models not fitted: 0, a proven bound, or NaN."""
        return self._assessment.omitted_mass

    @property
    def scale(self) -> float:
        """The dispersion. Gaussian models each estimate their own, and this is the average."""
        known = self._analysis.likelihood.scale
        return known or float(self._mixture.weights @ self._mixture.moments.dispersion)

    @functools.cached_property
    def _inclusion(self) -> Floats:
        masks, n_terms = self._table.fits.masks, self._analysis.space.n_terms
        return _masks.sum_over_models(masks, self._probabilities, n_terms).clip(0, 1)

    @property
    def inclusion_probs(self) -> "pd.Series[float]":
        """Each term's posterior probability, in the formula's order. Kept terms have 1."""
        return self._by_term(self._inclusion, "inclusion_prob")

    @property
    def prior_inclusion_probs(self) -> "pd.Series[float]":
        """Each term's prior probability, among the models that heredity and `max_size` allow."""
        return self._by_term(self._table.prior_inclusion(self._weights), "prior_inclusion_prob")

    @property
    def diagnostics(self) -> pd.DataFrame:
        """After MCMC: both estimates of each inclusion probability, its error, and R-hat."""
        if self._assessment.diagnostics is None:
            raise AttributeError(
                f"Only MCMC has diagnostics; this search was {self._table.method}."
            )
        names = np.array(self.model.terms, dtype=object)[list(self._analysis.space.terms)]
        return pd.DataFrame(self._assessment.diagnostics, index=list(names))

    def top_models(self, n: int | None = 10) -> pd.DataFrame:
        """The `n` most probable models, best first; None lists all.

        `lr`, `df` and `log_bf` are measured from the reference model; a large `log_bf` is good.
        """
        probabilities = self._probabilities
        rows = np.flatnonzero(_masks.sizes(self._table.fits.masks) <= self._weights.space.max_size)
        if n is not None and check_count("n", n) < len(rows):
            rows = rows[probabilities[rows] >= np.partition(probabilities[rows], -n)[-n]]
        rows = rows[np.lexsort((_masks.sizes(self._table.fits.masks[rows]), -probabilities[rows]))]
        masks, lr, df, _ = self._table.fits.take(rows[:n])
        log_total = self._table.log_prior_total(self._weights)
        return pd.DataFrame(
            {
                "terms": self._analysis.names_of_each(masks),
                "df": df.astype(int),
                "lr": lr,
                "log_bf": self._rule.log_bf(lr, df),
                "prior_prob": np.exp(self._weights.log_weights(masks) - log_total),
                "post_prob": probabilities[rows[:n]],
                "shrinkage": self._rule.shrinkage(lr, df)[0],
            }
        )

    @functools.cached_property
    def mpm(self) -> Submodel:
        """The median probability model: the terms with a probability of at least 1/2."""
        space = self._analysis.space
        chosen = set(np.flatnonzero(self._inclusion >= 0.5 - 1e-12).tolist())
        for candidate in reversed(space.parents_first(range(space.n_terms))):
            # Under weak heredity an interaction can pass while each of its parents falls short.
            if candidate in chosen and not space.may_enter(space.mask(chosen), candidate)[0]:
                chosen.add(max(space.parents[candidate], key=lambda k: self._inclusion[k]))
        return Submodel(self, space.mask(chosen), "Median probability model")

    @functools.cached_property
    def map(self) -> Submodel:
        """The most probable model."""
        best = np.flatnonzero(self._probabilities == self._probabilities.max())
        masks = self._table.fits.masks[best]
        return Submodel(self, masks[[_masks.sizes(masks).argmin()]], "Most probable model")

    def submodel(self, terms: str | Iterable[str]) -> Submodel:
        """The model with these terms and the kept ones."""
        return Submodel(self, self._analysis.mask(terms), "Submodel")

    @property
    def shrinkage(self) -> float:
        """The posterior mean of g / (g + 1), averaged over the models."""
        fits, weights = self._models()
        return float(weights @ self._rule.shrinkage(fits.lr, fits.df)[0])

    @property
    def g(self) -> float:
        """The value of g if all models share one, and otherwise its posterior median."""
        if isinstance(self._rule, FixedRule):
            return float(self._rule.value)
        rows, weights = thin(self._probabilities, _MODELS_FOR_G)
        return self._rule.median(self._table.fits.lr[rows], self._table.fits.df[rows], weights)

    def _global_g(self) -> float:
        """The global EB estimate from the models fitted."""
        masks, lr, df, _ = self._table.fits
        log_prior = self._weights.log_weights(masks) + self._table.log_correction
        return GlobalRule().adapted(lr, df, log_prior).value

    def g_density(self, g: ArrayLike) -> pd.DataFrame:
        """The prior and the posterior density of g at these values."""
        if not isinstance(self._rule, MixtureRule):
            raise ValueError(f"With prior {self._prior_name}, g has no density. Use .g instead.")
        points = np.atleast_1d(np.asarray(g, dtype=float))
        if points.ndim > 1 or not np.all(np.isfinite(points) & (points >= 0)):
            raise ValueError("g must be a list of finite values that are not negative.")
        fits, weights = self._models()
        inside = np.maximum(points, 1e-200)
        posterior = self._rule.log_posterior(fits.lr, fits.df, weights)(inside)
        densities = np.exp(np.column_stack([self._rule.log_prior(inside), posterior]))
        return pd.DataFrame(densities, pd.Index(points, name="g"), ["prior", "posterior"])

    @rejecting_unknown_keywords
    def reweight(
        self, prior: on_g.PriorLike | None = None, model_prior: ModelPriorLike | None = None
    ) -> "BayesGLMResults":
        """New results from the same fits under other priors. A prior not given stays as it is."""
        results = BayesGLMResults(
            self._analysis,
            self._table,
            self._prior if prior is None else prior,
            self._model_prior if model_prior is None else model_prior,
        )
        if results._assessment.warning:
            warn(results._assessment.warning)
        return results

    @rejecting_unknown_keywords
    def summary(self, alpha: float = 0.05) -> Summary:
        """Inclusion probabilities, and averaged coefficients with 1 - `alpha` intervals.

        With more than 30 terms it shows the 30 most probable.
        """
        analysis, inclusion = self._analysis, self.inclusion_probs.to_numpy()
        terms, priors = analysis.design.encoder.terms, self.prior_inclusion_probs.to_numpy()
        left, notes = describe_data(analysis)
        right = [
            ("Prior on g", self._prior_name),
            ("Prior on models", str(self._model_prior).replace(", max_size=None", "")),
            ("Search", self._table.method),
            ("Models fitted", f"{self.n_models:,}"),
            ("Mean shrinkage", f"{self.shrinkage:.3f}"),
        ]
        table = coefficient_table(self, analysis, alpha, with_ratios=False)
        table.insert(0, "P(incl)", "")
        table.insert(0, "prior", "")
        shown = sorted(np.argsort(-inclusion, kind="stable")[:_SUMMARY_TERMS])
        for k in (k for k in shown if terms[k].columns):
            cells = [f"{priors[k]:.3f}", f"{inclusion[k]:.3f}"]
            table.iloc[terms[k].columns[0], :2] = (
                ["", "kept"] if k in analysis.design.kept else cells
            )
        table = table.iloc[[0, *(column for k in shown for column in terms[k].columns)]]
        if len(shown) < len(terms):
            highest = np.delete(inclusion, shown).max()
            notes.append(
                f"Not shown: {len(terms) - len(shown)} terms with P(incl) <= {highest:.3f}."
            )
        chosen = [
            f"Median probability model: {_formula(self.mpm)}",
            f"Most probable model ({self.map.post_prob:.3g}): "
            + ("the same" if self.map.terms == self.mpm.terms else _formula(self.map)),
        ]
        if self._weights.space.max_size == analysis.size_limit < analysis.space.n_terms:
            notes.append(analysis.size_note)
        notes += filter(None, [self._assessment.note, self._assessment.warning])
        notes = [*chosen, *notes, *self._trouble.values()]
        return Summary("Bayesian Model Averaging Results", left, right, table, notes)


def _formula(model: Submodel) -> str:
    return " + ".join(model.terms) or "intercept only"
