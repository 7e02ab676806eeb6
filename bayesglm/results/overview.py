"""The summaries of averaged results and of one model."""

import numpy as np
import pandas as pd

from bayesglm._messages import listing
from bayesglm.results.analysis import Analysis
from bayesglm.results.bayes_factors import BayesFactors
from bayesglm.results.estimates import Estimates, Rows, SingleModel
from bayesglm.results.factor_choice import explanation
from bayesglm.results.imputed import ImputedPosterior
from bayesglm.results.posterior import ModelPosterior
from bayesglm.results.ridge import RidgeBayesFactors
from bayesglm.results.settings import entangled_terms
from bayesglm.results.summary import Facts, Summary, number

_TERMS = 30
#: A log Bayes factor must be this far below 0 to print as less than 1, and to be no rounded tie.
_TIE = 1e-3


def summary_of_average(posterior: ModelPosterior, alpha: float) -> Summary:
    """See `BayesGLMResults.summary`."""
    analysis, average = posterior.analysis, posterior.average
    inclusion, priors = (
        posterior.inclusion_probs.to_numpy(),
        posterior.prior_inclusion_probs.to_numpy(),
    )
    terms, mpm, best = analysis.recipe.encoder.terms, posterior.mpm, posterior.map
    left, notes = describe_data(analysis, posterior.bayes_factors)
    right = [
        (prior_label(posterior.bayes_factors), posterior.prior_name),
        ("Prior on models", posterior.model_prior_name),
        ("Search", posterior.search.method),
        ("Models fitted", f"{posterior.search.n_fitted:,}"),
        ("Mean shrinkage", "none" if average.why_unshrunk else f"{average.shrinkage:.3f}"),
    ]
    if isinstance(ridge := posterior.bayes_factors, RidgeBayesFactors) and not average.why_unshrunk:
        right[-1] = ("Median of tau", f"{ridge.scale.tau_at(posterior.g):.3g}")
    if isinstance(posterior, ImputedPosterior):
        facts = posterior.pooled.facts
        left.append(("Imputations", f"{facts.m} (effective {facts.effective_m:.0f})"))
        right.append(("Largest MC error", f"{facts.largest_error:.3f}"))
    shown = sorted(np.argsort(-inclusion, kind="stable")[:_TERMS])
    intercepts = np.flatnonzero(average.coefficients.columns == 0).tolist()
    rows = [*intercepts, *(row for k in shown for row in average.rows_of(k))]
    coefficients = coefficient_table(average, alpha, with_ratios=False, rows=rows)
    coefficients.insert(0, "P(incl)", "")
    coefficients.insert(0, "prior", "")
    parts = [coefficients.iloc[: len(intercepts)]]
    for k in (k for k in shown if terms[k].columns):
        part = coefficients.iloc[np.isin(rows, average.rows_of(k))].copy()
        if terms[k].forms:  # an average of its coefficients over forms would mean little
            part = pd.DataFrame("", [terms[k].name], part.columns)
        cells = [f"{priors[k]:.3f}", f"{inclusion[k]:.3f}"]
        part.iloc[0, :2] = ["", "kept"] if k in analysis.recipe.kept else cells
        parts.append(part)
    for name, row in posterior.form_probs().iterrows():
        notes.append(
            f"{name} is linear with probability {row.linear:.3f}, "
            f"and nonlinear with {row.nonlinear:.3f}."
        )
    if len(shown) < len(terms):
        highest = np.delete(inclusion, shown).max()
        notes.append(f"Not shown: {len(terms) - len(shown)} terms with P(incl) <= {highest:.3f}.")
    chosen = [
        f"Median probability model: {_formula(mpm)}",
        f"Most probable model ({best.probability:.3g}): "
        + ("the same" if best.terms == mpm.terms else _formula(best)),
    ]
    if posterior.model_weights.space.max_size == analysis.size_limit < analysis.space.n_terms:
        notes.append(analysis.size_note)
    notes += filter(None, [posterior.assessment.note, *posterior.warnings])
    notes = [*chosen, *_unsupported(posterior), *notes, *posterior.trouble.values()]
    return Summary("Bayesian Model Averaging Results", left, right, pd.concat(parts), notes)


def prior_label(bayes_factors: BayesFactors) -> str:
    """What a summary calls the prior on the coefficients."""
    return "Prior" if isinstance(bayes_factors, RidgeBayesFactors) else "Prior on g"


def _unsupported(posterior: ModelPosterior) -> list[str]:
    """A note on the median model's terms whose own Bayes factors are below 1, if there are any."""
    analysis, logs = posterior.analysis, posterior.own_log_bf
    names = analysis.recipe.encoder.term_names
    weak = [
        f"{names[analysis.space.terms[k]]} ({np.exp(logs[k]):.3g})"
        for k in np.argsort(logs, kind="stable")
        if logs[k] < -_TIE
    ]
    if not weak:
        return []
    return [
        "Selected with a Bayes factor below 1, given the median model's other terms: "
        f"{', '.join(weak)}. The prior on models, or overlap between terms, put "
        f"{'it' if len(weak) == 1 else 'them'} there; see inclusion_bf10."
    ]


def _formula(model: SingleModel) -> str:
    return " + ".join(model.names) or "no terms"


def summary_of_model(model: SingleModel, title: str, prior_name: str, alpha: float) -> Summary:
    """See `Submodel.summary`."""
    reason = model.why_unshrunk
    unshrunk = "at g = n" if model.is_separated else "none"
    right = [
        (prior_label(model.bayes_factors), prior_name),
        ("Likelihood ratio", f"{model.lr:.2f} on {model.df} df"),
        ("Log Bayes factor", f"{model.log_bf:.2f}"),
        ("Posterior prob.", f"{model.probability:.3g}"),
        ("Shrinkage", unshrunk if reason else f"{model.shrinkage:.3f}"),
    ]
    left, notes = describe_data(model.analysis, model.bayes_factors)
    if model.is_separated:
        notes.append("This model separates the response; estimates are its posterior mode.")
    if not reason:
        notes.append("Estimates are shrunken, but take no account of how the model was chosen.")
    else:
        if not model.is_separated:
            notes.append(f"Estimates are not shrunken, since {reason}.")
        if model.analysis.space.n_terms:
            notes.append("Estimates take no account of how the model was chosen.")
    if model.analysis.kind.ratio_name and entangled_terms(model.analysis.recipe, model.terms):
        notes.append("A spline's or an interaction's columns have no ratios; see effects().")
    return Summary(title, left, right, coefficient_table(model, alpha, with_ratios=True), notes)


def describe_data(analysis: Analysis, bayes_factors: BayesFactors) -> tuple[Facts, list[str]]:
    """The facts and notes about the response and the rows."""
    recipe, sample = analysis.recipe, analysis.sample
    facts, notes = [("Dep. Variable", recipe.response.name), *sample.facts], [*sample.notes]
    notes += filter(None, [explanation(analysis, bayes_factors)])
    for variable in recipe.encoder.variables.values():
        if variable.codings[0].fp_degree:
            shift, scale = variable.shift_and_scale
            notes.append(f"{variable.name} takes powers of (value + {shift:.10g}) / {scale:g}.")
    if analysis.dropped.count:
        notes.append(f"Dropped {analysis.dropped}.")
    if aliased := [recipe.encoder.column_names[d.column] for d in analysis.basis.dependencies]:
        notes.append(f"Constant, or collinear with other columns: {listing(aliased, limit=4)}.")
    return facts, notes


def coefficient_table(
    estimates: Estimates, alpha: float, with_ratios: bool, rows: Rows = slice(None)
) -> pd.DataFrame:
    """Coefficients, standard deviations and limits, as text. Ratios need all the `rows`."""
    limits = estimates.conf_int(alpha, rows)
    table = pd.DataFrame(
        {"coef": estimates.params.iloc[rows], "std err": estimates.errors_of(rows)}
    )
    table[f"[{alpha / 2:g}"], table[f"{1 - alpha / 2:g}]"] = limits[0], limits[1]
    text = table.map(number)
    if with_ratios and (name := estimates.analysis.kind.ratio_name):
        with np.errstate(over="ignore"):
            ratios = list(map(number, np.exp(table["coef"].to_numpy())))
        entangled = entangled_terms(estimates.analysis.recipe, estimates.terms)
        shown = set(estimates.ratio_names).difference(*map(estimates.rows_of, entangled))
        text[name] = [ratio if k in shown else "" for k, ratio in enumerate(ratios)]
    return text
