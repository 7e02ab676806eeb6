"""A model with its data, before any submodel is fitted."""

import dataclasses
import functools
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from bayesglm._messages import check_choice, collecting_warnings, listing, warn
from bayesglm.design import misread
from bayesglm.design.basis import Basis
from bayesglm.design.building import build
from bayesglm.design.design import Design
from bayesglm.design.rank import warn_about_rank
from bayesglm.design.recipe import DesignRecipe
from bayesglm.design.source import Source
from bayesglm.imputation.imputed import Imputation
from bayesglm.imputation.incomplete import Incomplete, build_incomplete
from bayesglm.imputation.options import Impute
from bayesglm.imputation.predictors import PredictorModel
from bayesglm.imputation.sampler import Imputer
from bayesglm.priors.on_g import PriorLike, describe
from bayesglm.priors.on_models import ModelPriorLike, stated_size
from bayesglm.priors.ridge import RidgeRule
from bayesglm.results import factor_choice, imputing
from bayesglm.results.analysis import Analysis
from bayesglm.results.bayes_factors import BayesFactors, is_test_based_only
from bayesglm.results.imputed_likelihoods import Completer, ImputedLikelihoods
from bayesglm.results.kind import Kind
from bayesglm.results.likelihoods import FitSettings, Likelihoods, OneLikelihood
from bayesglm.results.posterior import ModelPosterior
from bayesglm.results.shortcut import weighed
from bayesglm.search.base import Job, Search, run_search


@dataclass(frozen=True)
class ModelOptions:
    """The keywords that all kinds of model take."""

    keep: list[str]
    missing: str | Impute
    heredity: str

    @classmethod
    def of(
        cls, keep: str | Iterable[str] | None, missing: str | Impute, heredity: str
    ) -> "ModelOptions":
        """From the user's arguments."""
        terms = [keep] if isinstance(keep, str) else list(() if keep is None else keep)
        if not isinstance(missing, Impute):
            if not isinstance(missing, str):
                raise TypeError(
                    "missing must be 'drop', 'raise', 'impute' or bg.Impute(...). For imputations "
                    "made elsewhere, write missing=bg.Impute(completed=frames)."
                )
            check_choice("missing", missing, ["drop", "raise", "impute"])
        return cls(terms, Impute() if missing == "impute" else missing, heredity)

    @property
    def auxiliary(self) -> tuple[str, ...]:
        """The columns that only imputation reads."""
        return self.missing.columns if isinstance(self.missing, Impute) else ()


@dataclass(frozen=True)
class Specification:
    """What the user supplied, and the design that it makes."""

    kind: Kind
    source: Source
    options: ModelOptions
    design: Design
    basis: Basis
    #: If imputation was asked for. Its design is ours, with plain values in the gaps.
    incomplete: Incomplete | None

    @classmethod
    def of(cls, kind: Kind, source: Source, options: ModelOptions) -> "Specification":
        """Build and check the design."""
        kind.check_source(source)
        keep, missing, heredity, incomplete = options.keep, options.missing, options.heredity, None
        if isinstance(missing, Impute):
            incomplete = build_incomplete(source, keep, heredity, kind.counts_trials, missing)
            design = incomplete.design
        else:
            design = build(source, keep, heredity, missing, kind.counts_trials)
        kind = kind.for_design(design)
        _warn_of_lost_groups(kind, source, design)
        basis, size = kind.basis(design)
        warn_about_rank(design.encoder, basis, size)
        return cls(kind, source, options, design, basis, incomplete)

    @classmethod
    def rebuilt(cls, kind: Kind, source: Source, options: ModelOptions) -> "Specification":
        """One from saved work, whose warnings were given when it was first made."""
        with collecting_warnings():
            specification = cls.of(kind, source, options)
        misread.warn_of(specification.recipe.misread, is_certain=True)
        return specification

    @property
    def recipe(self) -> DesignRecipe:
        """That of its design."""
        return self.design.recipe

    def in_first_dialect(self) -> "Specification":
        """The same model as format 1 read it, to go on with work that was begun then."""
        source = self.source.in_first_dialect()
        if not np.array_equal(source.rows, self.source.rows):
            warn(
                "This was begun by a version of bayesglm in which the subset chose other rows. It "
                "goes on with those. For today's rows, name another checkpoint."
            )
        if source.formula.terms != self.source.formula.terms:
            warn(
                "This was begun by a version of bayesglm that read %in% between terms as a colon. "
                "It goes on with those terms. For R's meaning, name another checkpoint."
            )
        try:
            return self.rebuilt(self.kind, source, self.options)
        except ValueError:  # then that work was of another model, as its record will show
            return self

    @property
    def imputes(self) -> bool:
        """Whether it has gaps to impute."""
        return self.incomplete is not None and not self.incomplete.is_complete

    def imputer(self, settings: FitSettings, rows: Incomplete | None = None) -> Imputer:
        """For its own rows, or for those of a resample, whose seed `settings` has."""
        options = self.options.missing
        assert self.incomplete is not None
        assert isinstance(options, Impute)
        self.kind.check_scale(settings.scale)
        seed = settings.seed if options.seed is None else options.seed
        seeds = [seed] if rows is None else [seed, settings.seed]
        return Imputer(rows or self.incomplete, self.kind.outcome_model(settings.scale), seeds)

    def analysis(self, settings: FitSettings, imputations: Sequence[Imputation] = ()) -> Analysis:
        """The analysis of its own rows. If they have gaps, it needs their `imputations`."""
        if self.imputes and not imputations:
            raise ValueError("This is not supported with imputed data. Use missing='drop'.")
        analysis = self._analysis(self.incomplete or self.design, self.basis, settings, imputations)
        first = analysis.likelihoods.first
        if misfit := self.kind.misfit(first.design, first.basis, settings.scale, first):
            warn(misfit)
            analysis.sample.notes.append(misfit)
        return analysis

    def analysis_of(
        self,
        rows: Design | Incomplete,
        settings: FitSettings,
        imputations: Sequence[Imputation] = (),
    ) -> Analysis:
        """The analysis of some of its rows."""
        basis = self.kind.basis(rows if isinstance(rows, Design) else rows.design)[0]
        return self._analysis(rows, basis, settings, imputations)

    def _analysis(
        self,
        rows: Design | Incomplete,
        basis: Basis,
        settings: FitSettings,
        imputations: Sequence[Imputation],
    ) -> Analysis:
        self.kind.check_scale(settings.scale)
        likelihoods: Likelihoods
        if isinstance(rows, Incomplete) and imputations:
            completer = Completer(self.kind, rows, basis, settings.scale)
            likelihoods = ImputedLikelihoods(completer, imputations, settings)
        else:
            design = rows if isinstance(rows, Design) else rows.design
            likelihoods = OneLikelihood(
                self.kind.likelihood(design, basis, settings.scale), settings
            )
        analysis = Analysis.of(self.kind, likelihoods, settings)
        if isinstance(rows, Design):
            return analysis
        model = functools.cache(functools.partial(PredictorModel.fit, rows, list(imputations)))
        return dataclasses.replace(analysis, predictor_model=model)

    def fit(
        self, prior: PriorLike, model_prior: ModelPriorLike, search: Search, settings: FitSettings
    ) -> ModelPosterior:
        """Fit the submodels and weigh them."""
        if self.imputes:
            return self._fit_imputations(prior, model_prior, search, settings)
        analysis, bayes_factors, job = _prepared(
            self.analysis(settings), prior, model_prior, search
        )
        with settings.pool(job) as pool:
            found = run_search(search, job, pool)
        found = bayes_factors.completed(found, job.weights)
        return weighed(analysis, found, prior, model_prior, bayes_factors)

    def _fit_imputations(
        self, prior: PriorLike, model_prior: ModelPriorLike, search: Search, settings: FitSettings
    ) -> ModelPosterior:
        options, imputer = self.options.missing, self.imputer(settings)
        assert isinstance(options, Impute)
        with collecting_warnings():  # the analysis of the imputations gives them
            trial = self.analysis_of(self.design, settings)
        trial = _prepared(trial, prior, model_prior, search)[0]  # before the slow work
        imputations = imputing.first_imputations(imputer, options, trial.settings)
        analysis = dataclasses.replace(
            self.analysis(trial.settings, imputations), known_marginals=trial.known_marginals
        )
        posterior = imputing.fit_imputations(analysis, imputer, options, prior, model_prior, search)
        analysis.sample.notes.extend(imputing.notes_on(imputer, analysis))
        return posterior


def _prepared(
    analysis: Analysis, prior: PriorLike, model_prior: ModelPriorLike, search: Search
) -> tuple[Analysis, BayesFactors, Job]:
    """Choose the Bayes factor, refuse priors that do not go with it, and warn of the size."""
    rule, obstacle = analysis.rule(prior), None
    if is_test_based_only(rule):
        obstacle = f"the fit was made with {describe(prior)}, which goes with no others"
    if isinstance(rule, RidgeRule):
        if analysis.settings.bayes_factor == "test":
            raise ValueError("The ridge prior has no test-based factor. Leave bayes_factor out.")
        analysis = analysis.under_ridge()
    settings = factor_choice.chosen(analysis, search, obstacle)
    analysis = dataclasses.replace(analysis, settings=settings)
    bayes_factors = analysis.bayes_factors(prior)
    job = analysis.job(bayes_factors, analysis.weights(model_prior))
    factor_choice.warn_if_crowded(analysis)
    if analysis.size_limit < min(stated_size(model_prior), analysis.space.n_terms):
        warn(analysis.size_note)
    return analysis, bayes_factors, job


def _warn_of_lost_groups(kind: Kind, source: Source, design: Design) -> None:
    """A count of dropped rows does not show that they were all the rows of some group."""
    for noun, variable in kind.groupings(design.recipe).items() if design.dropped.count else ():
        columns = source.frame[list(variable.expression.columns)]
        offered, used = (
            dict.fromkeys(part.dropna().drop_duplicates().itertuples(index=False, name=None))
            for part in (columns[source.rows], columns.iloc[design.positions])
        )
        if variable.levels is not None and len(variable.levels) != len(used):
            continue  # as with cut(), a value of the column is not a group
        if lost := [", ".join(map(str, row)) for row in offered if row not in used]:
            warn(
                f"Missing values leave no row in {len(lost):,} of the {len(offered):,} {noun} "
                f"of {variable.name}: {listing(lost)}. The model says nothing about those. "
                "Leave out the terms that they lack."
            )
