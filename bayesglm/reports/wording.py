"""The sentences of a report: what was done, and what the model's columns are."""

from bayesglm._messages import counted
from bayesglm.imputation.options import Impute
from bayesglm.likelihoods.kernels.state import Status
from bayesglm.models.base import specification_of
from bayesglm.models.results import BayesGLMResults, posterior_of
from bayesglm.results.equation import offset_names
from bayesglm.results.factor_choice import explanation
from bayesglm.results.posterior import ModelPosterior
from bayesglm.validation.validation import Validation, settings_of

_REFERENCE = (
    "Held L, Sabanés Bové D, Gravestock I (2015). Approximate Bayesian model selection with the "
    "deviance statistic. Statistical Science 30, 242\u2013257. The other works named are cited "
    "there."
)
_IMPUTATION_REFERENCE = (
    "Bartlett JW, Seaman SR, White IR, Carpenter JR (2015). Multiple imputation of covariates by "
    "fully conditional specification: accommodating the substantive model. Statistical Methods in "
    "Medical Research 24, 462\u2013487."
)
#: Pooling gives this Monte Carlo error, the largest possible, where it has only one chain to go by.
_UNKNOWN_ERROR = 0.5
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
        sentences.append(
            f"In that study, {note}" if (note := settings.get("bayes factors")) else ""
        )
        if skipped := validation.trouble["skipped"]:
            sentences.append(f"Of those, {skipped:,} could not be fitted, and were not counted.")
    return " ".join(filter(None, [*sentences, f"The software was bayesglm {version}."]))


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


def references(results: BayesGLMResults) -> list[str]:
    """Those of the methods paragraphs."""
    has_chains = results.imputation is not None and not were_supplied(results)
    return [_IMPUTATION_REFERENCE, _REFERENCE] if has_chains else [_REFERENCE]


def _weighing(posterior: ModelPosterior) -> list[str]:
    """How the models were weighed, and what was shrunk."""
    analysis, prior = posterior.analysis, str(posterior.prior)
    if not analysis.space.n_terms:
        return ["That leaves one model, which was fitted by maximum likelihood, without shrinkage."]
    if prior.lower() in ("aic", "bic"):
        how = f"{prior.upper()}, without shrinkage"
        if Status.SEPARATED in posterior.trouble:
            how += " except in separated models, which were estimated by their posterior mode"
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
        "median probability model (Barbieri and Berger 2004).",
    ]
