"""The one model whose predictions are nearest to those of an average.

Its coefficients minimise the Kullback-Leibler divergence from the average's predictions on the
fitted rows, which is to fit the model to those predictions in place of the responses. Their
uncertainty is the spread of the same projection over draws from the average's posterior, plus that
over samples of the predictors.
"""

import dataclasses
from collections.abc import Iterable

import numpy as np

from bayesglm import _masks
from bayesglm._messages import check_number, warn
from bayesglm._types import Floats, Masks
from bayesglm.refitting.baselines import with_one_baseline
from bayesglm.refitting.derived import DerivedModel, History, Projection
from bayesglm.refitting.divergence import NO_PROJECTION, Divergence, Projected
from bayesglm.refitting.shortest import best_by_size
from bayesglm.results.analysis import Analysis
from bayesglm.results.estimates import Estimates
from bayesglm.results.imputed import ImputedPosterior
from bayesglm.results.mixture import Mixture
from bayesglm.results.posterior import ModelPosterior
from bayesglm.results.prediction import Extras

#: In the simulations of docs/prediction.md, lower shares predict worse than the median model.
DEFAULT_SHARE = 0.99
#: A gain that is no reason to hold any term. One useless column gains as much by
#: chance, on average.
LEAST_GAIN = 1.0
#: Below this, the average is the reference model but for the solver's error.
_NO_GAIN = 1e-8
#: With a smaller share of valid draws, the posterior is nothing like its normal approximation.
_LEAST_VALID_DRAWS = 0.1


def checked_request(
    analysis: Analysis, terms: str | Iterable[str] | None, share: float | None
) -> Masks | float:
    """From the user's arguments, a model or the share of the gain to keep."""
    if terms is None:
        return DEFAULT_SHARE if share is None else check_number("share", share, high=1)
    if not isinstance(terms, Iterable):
        raise TypeError(f"terms takes names of terms, not {terms!r}. For a share, write share=.")
    if share is not None:
        raise ValueError("A share is for choosing the terms, so pass either terms or share.")
    return analysis.mask(terms)


def project(
    posterior: ModelPosterior, average: Estimates, request: Masks | float, n_draws: int, seed: int
) -> DerivedModel:
    """Project one of the `posterior`'s averages. Without draws it has no uncertainty."""
    analysis, divergence = average.analysis, Divergence(average)
    path = _path(divergence, posterior, request)
    gain, chosen = path[0].divergence, path[-1]
    masks = np.vstack([analysis.space.mask(each.bits) for each in path])
    shares = [1 - each.divergence / gain if gain > _NO_GAIN else 1.0 for each in path]
    wanted = request if isinstance(request, float) else None
    steps = list(zip(analysis.names_of_each(masks), shares, strict=True))
    history = dataclasses.replace(
        History.of(average, "Model average", posterior.prior_name),
        projection=Projection(wanted, gain, steps, n_draws),
    )
    mixture = _uncertain(divergence, chosen, average, n_draws, seed)
    return DerivedModel(analysis, mixture, lambda: _extras(posterior, mixture), history, masks[-1:])


def _path(
    divergence: Divergence, posterior: ModelPosterior, request: Masks | float
) -> list[Projected]:
    """From the reference model to the one that is asked for."""

    def required(bits: Iterable[int]) -> Projected:
        if found := divergence.project(frozenset(bits)):
            return found
        raise ValueError(f"These terms have no projection, since {NO_PROJECTION}")

    reference, space = required([]), posterior.analysis.space
    if not isinstance(request, float):
        bits = np.flatnonzero(_masks.unpack(request, space.n_bits)[0]).tolist()
        return [reference, required(bits)] if bits else [reference]
    if reference.divergence < LEAST_GAIN:
        return [reference]
    gain = reference.divergence
    path = best_by_size(divergence, space, posterior.inclusion, reference, (1 - request) * gain)
    if (most := 1 - path[-1].divergence / gain) >= request:
        return path
    warn(
        f"No one model keeps {100 * request:.10g}% of the average's gain, since its predictions "
        f"follow no one equation. This keeps that share of the {most:.2%} that the best one does."
    )
    count = sum(1 - each.divergence / gain < request * most for each in path)
    return path[: count + 1]


def _uncertain(
    divergence: Divergence, chosen: Projected, average: Estimates, n_draws: int, seed: int
) -> Mixture:
    """One normal, so that its predictions are exactly those of its equation."""
    mixture, own = average.mixture, divergence.positions(chosen.bits)
    covariance, misfit = np.zeros((len(chosen.parameters),) * 2), 0.0
    if n_draws:
        draws = _normal_draws(mixture, n_draws, seed)
        projections, deviances = divergence.project_draws(chosen, draws)
        if len(projections) < _LEAST_VALID_DRAWS * n_draws:
            raise ValueError(f"The projection has no standard errors, since {NO_PROJECTION}")
        errors = projections - chosen.parameters[own]
        from_draws, misfit = errors.T @ errors / len(errors), deviances.mean()
        covariance[np.ix_(own, own)] = from_draws + divergence.covariance_from_rows(chosen)
    dispersion, sample = divergence.dispersion, average.analysis.sample
    if sample.is_linear:  # what the other terms explained becomes noise
        dispersion *= 1 + misfit / sample.n_observations
    normal = Mixture.of_normals(np.ones(1), chosen.parameters[None], covariance[None])
    dof = mixture.weights @ mixture.moments.dof
    moments = normal.moments._replace(dispersion=np.array([dispersion]), dof=np.array([dof]))
    return dataclasses.replace(normal, moments=moments)


def _normal_draws(mixture: Mixture, count: int, seed: int) -> Floats:
    """Student's tails are left out of the draws, since the projection is given them instead."""
    moments = mixture.moments._replace(dof=np.full(len(mixture.weights), np.inf))
    return dataclasses.replace(mixture, moments=moments).draw(count, np.random.default_rng(seed))[0]


def _extras(posterior: ModelPosterior, mixture: Mixture) -> Extras:
    """A Cox model's baseline hazard. That of imputed data is the mean over the imputations."""
    analysis = posterior.analysis
    shares = posterior.pooled.facts.weights if isinstance(posterior, ImputedPosterior) else [1.0]
    copies = mixture.some(np.zeros(len(shares), dtype=int), np.array(shares))
    copies = dataclasses.replace(copies, source=np.arange(len(shares)))
    return with_one_baseline(analysis.kind.extras(copies, analysis.likelihoods))
