"""The sentences of a report: what was done, and what is left to say."""

from collections.abc import Collection, Mapping
from typing import Any

from bayesglm._messages import counted
from bayesglm.evaluation.evaluation import Evaluation, record_of
from bayesglm.imputation.options import Impute
from bayesglm.kinds.sample_size import has_criteria
from bayesglm.likelihoods.kernels.state import Status
from bayesglm.models.base import specification_of
from bayesglm.models.one_model import OneModel
from bayesglm.models.regression import RegressionResults
from bayesglm.models.results import BayesGLMResults, posterior_of
from bayesglm.models.view import estimates_of
from bayesglm.refitting.derived import Derived
from bayesglm.results.equation import offset_names
from bayesglm.results.factor_choice import explanation
from bayesglm.results.posterior import ModelPosterior
from bayesglm.results.ridge import RidgeBayesFactors
from bayesglm.validation.validation import Validation, settings_of

_REFERENCE = (
    "Held L, Sabanés Bové D, Gravestock I (2015). Approximate Bayesian model selection with the "
    "deviance statistic. Statistical Science 30, 242\u2013257. The other works named are cited "
    "there."
)
_SIZE_REFERENCE = (
    "Riley RD, Ensor J, Snell KIE, et al. (2020). Calculating the sample size required for "
    "developing a clinical prediction model. BMJ 368, m441."
)
_STABILITY_REFERENCE = (
    "Riley RD, Collins GS (2023). Stability of clinical prediction models developed using "
    "statistical or machine learning methods. Biometrical Journal 65, 2200302."
)
_HAZARDS_REFERENCE = (
    "Grambsch PM, Therneau TM (1994). Proportional hazards tests and diagnostics based on weighted "
    "residuals. Biometrika 81, 515\u2013526."
)
LEFT_FOR_AUTHORS = (
    "The clinical purpose, the intended users, and how predictions would change care.",
    "The source, setting and dates of the data, who was eligible, and what treatment they had.",
    "How and when the outcome and the predictors were measured, and who was blind to which.",
    "Why these candidate predictors, anticipated R² and risk thresholds were chosen.",
    "How any evaluation data differ from the development data, and how the model does in groups "
    "that matter for fairness. An evaluation by group shows the latter.",
    "Limitations, ethical approval, funding, conflicts of interest, the protocol and registration, "
    "the involvement of patients, and where the data, code and model can be had.",
)
_IMPUTATION_REFERENCE = (
    "Bartlett JW, Seaman SR, White IR, Carpenter JR (2015). Multiple imputation of covariates by "
    "fully conditional specification: accommodating the substantive model. Statistical Methods in "
    "Medical Research 24, 462\u2013487."
)
#: Pooling gives this Monte Carlo error, the largest possible, where it has only one chain to go by.
_UNKNOWN_ERROR = 0.5
_POOLING = (
    "The groups' metrics were pooled by random-effects meta-analysis (REML), with a 95% "
    "prediction interval for a new group."
)
_SCHEMES = {
    "out-of-bag": "in each of {} bootstrap samples, and scored on the observations left out",
    "optimism": "in each of {} bootstrap samples, to correct the apparent performance for optimism",
    "k-fold": "in each of {} stratified cross-validation folds, and scored on the fold left out",
    "leave-one-group-out": "with each of {} groups left out in turn, and scored on that group",
}


def methods(results: BayesGLMResults, validation: Validation | None, version: str) -> str:
    """A paragraph to start a paper's methods section from."""
    posterior, source = posterior_of(results), specification_of(results.model).source
    analysis, space, design = (
        posterior.analysis,
        posterior.model_weights.space,
        posterior.analysis.design,
    )
    kind, recipe = analysis.kind.title, design.recipe
    kept = ", ".join(design.encoder.terms[term].name for term in design.kept)
    sentences = [
        f"We compared {kind} for {design.response.name} in {results.nobs:,.10g} observations, with "
        f"{counted(space.n_terms, 'candidate term')}"
        + (f"; every model included {kept}." if kept else "."),
        "Only a subset of the rows was used." * (not source.rows.all()),
        f"The baseline hazard was free in each level of {recipe.strata.name}."
        if recipe.strata
        else "",
        f"The offset was {' + '.join(offset_names(recipe))}." * bool(offset_names(recipe)),
        *(
            f"Rows had {what} weights{f', from {name}' if (name := recipe.keywords[key]) else ''}."
            for key, what in (("freq_weights", "frequency"), ("var_weights", "variance"))
            if key in recipe.keywords
        ),
        f"{dropped_rows(results)} ({design.dropped.count:,}) were left out of all models."
        * bool(design.dropped.count),
        f"Interactions obeyed {design.recipe.heredity} heredity." * any(space.parents),
        "Nonlinear effects were modelled by fractional polynomials (Sabanés Bové and Held 2011)."
        * bool(space.curves),
        *_weighing(posterior),
    ]
    if validation is not None:
        settings = settings_of(validation)
        count = f"{len(settings['resamples']):,}"
        tried = ", ".join(name for name, *_ in settings["methods"])
        sentences.append(
            f"We validated these methods: {tried}. Each was repeated, with any selection that it "
            f"makes, {_SCHEMES[settings['scheme']].format(count)}."
        )
        sentences += _more_of_validation(settings)
        if (note := settings.get("bayes factors")) and note not in sentences:
            sentences.append(f"In that study, {note}")
        if skipped := validation.trouble["skipped"]:
            sentences.append(f"Of those, {skipped:,} could not be fitted, and were not counted.")
    return " ".join(filter(None, [*sentences, f"The software was bayesglm {version}."]))


def _more_of_validation(settings: Mapping[str, Any]) -> list[str]:
    clusters, horizon = settings.get("clusters"), settings.get("horizon")
    return [
        "Each average was also projected on a few terms, which were chosen anew in each resample."
        * any("projected" in strategies for _, strategies, _ in settings["methods"]),
        f"The resamples took whole clusters, of which there were {clusters['count']:,}."
        if clusters
        else "",
        f"Risks were judged by time {horizon:g}, allowing for censoring." if horizon else "",
        _POOLING * (settings["scheme"] == "leave-one-group-out"),
        "Stability was the mean absolute difference between each row's prediction and those of the "
        "bootstrap fits (Riley and Collins 2023)." * ("followed" in settings),
    ]


def of_evaluated(model: RegressionResults) -> str:
    """What a model is, for a report that has no more of its development."""
    estimates = estimates_of(model)
    history = estimates.history if isinstance(estimates, Derived) else None
    which = "one" if isinstance(model, OneModel) else "an average"
    if history is not None and history.projection is not None:
        which = "one equation, projected from the predictions of an average"
    then = ", and was then recalibrated" * bool(history and history.recalibrations)
    kind, response = estimates.analysis.kind.title, estimates.analysis.recipe.response.name
    return (
        f"The model is {which} of the {kind} for {response}{then}. How it was made, and from how "
        "many observations, is under Coefficients below."
    )


def of_evaluations(evaluations: Collection[Evaluation]) -> str:
    """A paragraph on evaluations with a fixed model."""
    horizons = sorted({each.horizon for each in evaluations if each.horizon is not None})
    has_risks = any(record_of(each).events_with_risks for each in evaluations)
    sentences = [
        "In evaluation the model was held fixed. We report its discrimination, calibration and "
        "accuracy with 95% confidence intervals"
        + ", and its net benefit in decision curves" * has_risks
        + ".",
        f"Risks were judged by time {' and '.join(f'{x:g}' for x in horizons)}, allowing for "
        "censoring." * bool(horizons),
        _POOLING * any(each.by_group is not None for each in evaluations),
    ]
    return " ".join(filter(None, sentences))


def dropped_rows(results: BayesGLMResults) -> str:
    """Which rows were dropped, as the subject of a sentence."""
    own = specification_of(results.model)
    if own.incomplete is None:
        return "Incomplete rows"
    keywords = own.recipe.keywords
    needed = [
        "the outcome",
        "a weight" * ("freq_weights" in keywords or "var_weights" in keywords),
        "an offset" * bool(offset_names(own.recipe)),
        "a stratum" * bool(own.recipe.strata),
    ]
    return f"Rows that lacked {' or '.join(filter(None, needed))}"


def were_supplied(results: BayesGLMResults) -> bool:
    """Whether its imputations were made elsewhere."""
    options = specification_of(results.model).options.missing
    return isinstance(options, Impute) and options.completed is not None


def imputation_methods(results: BayesGLMResults, validation: Validation | None) -> str:
    """A paragraph on the missing values of results that imputed some."""
    own, imputation = specification_of(results.model), results.imputation
    assert own.incomplete is not None
    assert imputation is not None
    counts, lacking = own.incomplete.counts, own.incomplete.incomplete_rows
    sentences = [
        f"Predictors were missing in {counts[lacking].sum():,.7g} of the {results.nobs:,.10g} "
        f"observations ({counts[lacking].sum() / counts.sum():.1%}). We assumed that they were "
        "missing at random: that, given what was observed, being missing did not depend on the "
        "missing value. The data cannot confirm this."
    ]
    if were_supplied(results):
        sentences.append(
            f"We used {imputation.m:,} imputations that were made elsewhere and supplied, and took "
            "their model to have included the outcome and every term."
        )
    else:
        sentences.append(
            f"We made {imputation.m:,} imputations by chained equations that are compatible with "
            "the model of all terms, its outcome included (Bartlett et al. 2015)."
        )
        if auxiliary := own.options.auxiliary:
            sentences.append(f"They also drew on these auxiliary columns: {', '.join(auxiliary)}.")
    if posterior_of(results).analysis.space.n_terms:
        error = imputation.mc_errors.max()
        size = f"was {error:.3f}" if error < _UNKNOWN_ERROR else "could not be estimated"
        sentences.append(
            "Each model's Bayes factor against the model of all terms was averaged over the "
            "imputations, and estimates were mixed with the weights that this implies. The "
            f"effective number of imputations was {imputation.effective_m:.1f}, and the largest "
            f"Monte Carlo error of an inclusion probability {size}."
        )
    else:
        sentences.append("Estimates were averaged over the imputations, with equal weights.")
    sentences.append(
        "Standard errors include the variation between imputations, as in Rubin's rules."
    )
    if validation is not None and (settings := settings_of(validation).get("imputation")):
        sentences.append(
            f"In validation, each resample had {settings['m']} imputations of its own, made from "
            "the rows to fit alone. The predictions for a scored row were averaged over its "
            "missing predictors, without its outcome."
        )
    return " ".join(sentences)


def references(results: BayesGLMResults, validation: Validation | None) -> list[str]:
    """Those of the methods paragraphs."""
    has_chains = results.imputation is not None and not were_supplied(results)
    analysis = posterior_of(results).analysis
    cited = {
        _IMPUTATION_REFERENCE: has_chains,
        _HAZARDS_REFERENCE: analysis.kind.needs_horizon,
        _REFERENCE: True,
        _STABILITY_REFERENCE: validation is not None and "followed" in settings_of(validation),
        _SIZE_REFERENCE: has_criteria(analysis),
    }
    return [reference for reference, is_cited in cited.items() if is_cited]


def _weighing(posterior: ModelPosterior) -> list[str]:
    """How the models were weighed, and what was shrunk."""
    analysis, prior = posterior.analysis, str(posterior.prior)
    if not analysis.space.n_terms:
        return ["That leaves one model, which was fitted by maximum likelihood, without shrinkage."]
    if prior.lower() in ("aic", "bic"):
        how = f"{prior.upper()}, without shrinkage"
        if Status.SEPARATED in posterior.trouble:
            how += " except in separated models, which were estimated by their posterior mode"
    elif isinstance(posterior.bayes_factors, RidgeBayesFactors):
        how = "their Bayes factors under a ridge prior on the candidate terms' coefficients"
    else:
        whose = "the candidate terms'" if analysis.design.kept else "their"
        how = (
            f"{posterior.bayes_factors.name}-based Bayes factors under the generalised "
            f"g-prior (Held et al. 2015), with {posterior.prior_name} for g, and "
        ) + (
            f"nothing was shrunk, since {reason}"
            if (reason := posterior.average.why_unshrunk)
            else f"{whose} coefficients were shrunk by the posterior mean of g/(g + 1), "
            f"{posterior.average.shrinkage:.2f} on average"
        )
    return [
        f"Models were weighed by {how}.",
        explanation(analysis, posterior.bayes_factors) or "",
        f"The prior on models was {posterior.model_prior_name}"
        + (
            ", which adjusts for multiplicity (Scott and Berger 2010)."
            if posterior.model_prior == "beta-binomial"
            else "."
        ),
        f"We fitted {counted(posterior.search.n_fitted, 'model')}"
        + ("." if posterior.assessment.note else ", which is all of them."),
        posterior.assessment.note or "",
        "We report posterior inclusion probabilities, estimates averaged over the models, and the "
        "median probability model (Barbieri and Berger 2004). Effects are stated over the "
        "interquartile range or against a reference level, with equal-tailed credible intervals.",
    ]
