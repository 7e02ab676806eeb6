"""Set a study up."""

import dataclasses
import hashlib
import os
from collections.abc import Iterable
from typing import Any

import numpy as np

from bayesglm._messages import (
    rejecting_unknown_keywords,
    warn,
)
from bayesglm._parallel import Control
from bayesglm._types import Ints
from bayesglm.design.design import Design
from bayesglm.imputation.incomplete import Incomplete
from bayesglm.imputation.options import Impute
from bayesglm.likelihoods.glm import ScaleLike
from bayesglm.models.base import Model, checked_settings, specification_of
from bayesglm.priors.on_models import ModelPriorLike
from bayesglm.results import factor_choice
from bayesglm.results.analysis import Analysis
from bayesglm.results.likelihoods import FitSettings
from bayesglm.results.specification import Specification
from bayesglm.search.base import Search
from bayesglm.storage.checkpoints import Checkpoint, is_in_format_1, is_test_based
from bayesglm.validation import schemes
from bayesglm.validation.estimator import Estimator
from bayesglm.validation.held_out import check_held_out, evaluations
from bayesglm.validation.horizons import checked_horizon
from bayesglm.validation.imputed import imputations_per_resample
from bayesglm.validation.methods import Bayesian, add_projections, methods_for
from bayesglm.validation.pinning import pinned_search
from bayesglm.validation.resample import Method
from bayesglm.validation.running import Study, run_resample, run_study
from bayesglm.validation.splitting import clusters_of, groups_of, scheme_for
from bayesglm.validation.stability import described, rows_to_follow
from bayesglm.validation.validation import APPARENT, Validation, warn_of_trouble

#: A checkpoint's scores and the same estimator's may differ this much, as between machines.
_SAME_SCORES_RTOL, _SAME_SCORES_ATOL = 1e-5, 1e-7


@rejecting_unknown_keywords
def validate(
    model: Model,
    methods: Any = None,
    n_boot: int = 200,
    seed: int | None = None,
    n_jobs: int | None = None,
    *,
    scheme: str | None = None,
    folds: int | None = None,
    repeats: int | None = None,
    groups: Any = None,
    clusters: Any = None,
    horizon: float | None = None,
    stability: bool | int = False,
    held_out: bool = False,
    project: bool | float | str | Iterable[str] = False,
    model_prior: ModelPriorLike = "beta-binomial",
    search: Any = "auto",
    bayes_factor: str = "auto",
    scale: ScaleLike = None,
    checkpoint: str | os.PathLike[str] | None = None,
    progress: bool | None = None,
) -> Validation:
    """Estimate how well models will predict, by repeating their selection in resamples.

    Parameters
    ----------
    model : Model
        From `bayesglm.glm`, `coxph`, `ordinal` or `mnlogit`, not fitted.
    methods : list or dict, optional
        A list, or a dict by name, of: priors on g as in `fit`, "g=2n", pairs (prior, model_prior),
        "full", "step-aic", "step-bic", "glm-select", and scikit-learn estimators. The default is
        the comparison of Held et al. (2015, Table 2).
    n_boot : int
        The number of bootstrap samples.
    seed, n_jobs, progress
        As in `fit`. The same seed gives the same resamples, whatever the methods.
    scheme : str, optional
        "out-of-bag" (the default), "optimism", "k-fold", or with `groups` "leave-one-group-out".
    folds, repeats : int, optional
        Either selects "k-fold". Each is 10 by default.
    groups : array, optional
        Each row's centre or other group, as in `data["centre"]`. One group is left out at a
        time, and `Validation.by_group` and `Validation.pooled` show how the groups differ.
    clusters : array, optional
        Each row's patient, as in `data["patient"]`, if some have several rows. Bootstrap samples
        and folds then take whole patients.
    horizon : float, optional
        For a Cox model, a time. The risks by then are scored too, allowing for censoring.
    stability : bool or int
        Whether to keep each bootstrap sample's predictions for the rows, which
        `Validation.stability` summarises. True follows as many rows as take 100 MB; a number
        follows at most so many. The rows are chosen at random if there are more.
    held_out : bool
        With `groups`, whether to keep each row's prediction from the fit that left its group out.
        `Validation.evaluation` then gives their calibration and net benefit.
    project : bool, float or list of str
        Adds the strategy "projected" to each prior; see `BayesGLMResults.project`. True chooses
        its terms anew in each resample, a number is the share that they keep, and names fix them.
    model_prior, search, bayes_factor, scale
        As in `fit`, except that search="auto" prunes wherever it can. bayes_factor="auto" is
        decided once, from all rows.
    checkpoint : str or path, optional
        A file that keeps finished resamples. The same call goes on from it.

    Returns
    -------
    Validation
        Each method's metrics, their Monte Carlo errors, and how often it chose each term.

    References
    ----------
    Held, Sabanés Bové and Gravestock (2015), "Approximate Bayesian model selection with the
    deviance statistic", Statistical Science 30, 242-257.

    Riley and Collins (2023), "Stability of clinical prediction models developed using statistical
    or machine learning methods", Biometrical Journal 65, 2200302.

    Examples
    --------
    >>> import statsmodels.api as sm
    >>> import bayesglm as bg
    >>> votes = sm.datasets.anes96.load_pandas().data
    >>> model = bg.glm("vote ~ selfLR + age + income", votes, "binomial")
    >>> study = bg.validate(model, ["hyper-g/n", "full"], n_boot=10, seed=1)
    >>> study.table["auc"].round(2).loc["hyper-g/n"].to_dict()
    {'map': 0.85, 'mpm': 0.85, 'bma': 0.85}
    """
    if not isinstance(model, Model):
        raise TypeError(
            f"validate repeats the fitting, so it takes a model from bayesglm.glm, not a "
            f"{type(model).__name__}. Results have theirs in .model."
        )
    specification = specification_of(model)
    given = checked_settings(scale, bayes_factor, seed, n_jobs, progress)
    if is_in_format_1(checkpoint):
        specification = specification.in_first_dialect()
    kind, seed = specification.kind, given.seed
    design = kind.units(specification.design, scale)
    analysis = specification.analysis_of(design, FitSettings(scale, bayes_factor, n_jobs=1))
    searcher = pinned_search(search, analysis)
    analysis = _with_factor_chosen(analysis, searcher, checkpoint)
    bayes_factor, reason = analysis.settings.bayes_factor, analysis.settings.reason
    group, lost = groups_of(groups, specification.source, design)
    cluster = clusters_of(clusters, specification.source, design)
    splitter = scheme_for(scheme, design, seed, n_boot, folds, repeats, group, cluster)
    horizon = checked_horizon(horizon, kind, design, splitter)
    chosen = methods_for(methods, model_prior, analysis)
    add_projections(chosen, project, analysis)
    n_strategies = sum(len(method.strategies) for method in chosen.values())
    followed = rows_to_follow(stability, splitter, design, kind, n_strategies, horizon)
    if misfit := kind.misfit(specification.design, specification.basis, scale, None):
        warn(misfit)
    units: Design | Incomplete = design
    if specification.imputes:
        assert specification.incomplete is not None
        units = specification.incomplete.with_design(design)
    study = Study(
        Model(specification),
        units,
        splitter,
        chosen,
        searcher,
        scale,
        bayes_factor,
        reason,
        horizon,
        followed,
        check_held_out(held_out, splitter),
    )
    settings = _settings(study, design, analysis)
    saved = Checkpoint(checkpoint, settings)
    _check_estimators(study, saved)
    fits_all_rows = isinstance(splitter, schemes.Optimism) or followed is not None
    numbers = [APPARENT] * fits_all_rows + [*range(len(splitter.labels))]
    pending = [number for number in numbers if number not in saved.records]
    run_study(study, pending, saved, n_jobs, progress)
    notes: dict[str, Any] = {"lost groups": lost, "bayes factors": _explanation(analysis, chosen)}
    if followed is not None:
        notes["followed"] = described(followed, design, kind, horizon)
    records = [saved.records[number] for number in numbers]
    if held_out:
        notes["evaluations"] = evaluations(study, design, records)
    validation = Validation(settings | notes, records)
    warn_of_trouble(validation)
    return validation


def _settings(study: Study, design: Design, analysis: Analysis) -> dict[str, Any]:
    """What tells this study from any other.

    An option that is not used is None, which matches a checkpoint that lacks its key and refuses
    one that has a value.
    """
    specification, scheme = specification_of(study.model), study.scheme
    kind = specification.kind
    settings = {
        "data": data_digest(design),
        "groups": _digest(getattr(scheme, "group", np.zeros(0))),
        "terms": design.recipe.encoder.term_names,
        "model": [
            kind.description,
            design.kept,
            design.recipe.heredity,
            str(study.scale),
            study.bayes_factor,
        ],
        "scheme": scheme.name,
        "clusters": None if scheme.cluster is None else _cluster_settings(scheme.cluster),
        "horizon": study.horizon,
        "stability": None if study.followed is None else len(study.followed),
        "held_out": study.held_out or None,
        "resamples": scheme.labels,
        "draws": [scheme.draw_of(number) for number in range(len(scheme.labels))],
        "seed": scheme.seed,
        "search": repr(study.search),
        "methods": [
            [name, m.strategies, m.fingerprint(analysis)] for name, m in study.methods.items()
        ],
    }
    if fingerprint := kind.fingerprint:
        settings["family"] = fingerprint
    if isinstance(study.units, Incomplete):
        settings["imputation"] = _imputation_settings(specification, study.units)
    return settings


def _with_factor_chosen(
    analysis: Analysis, search: Search, checkpoint: str | os.PathLike[str] | None
) -> Analysis:
    obstacle = "the checkpoint was begun with them" if is_test_based(checkpoint) else None
    settings = factor_choice.chosen(analysis, search, obstacle)
    analysis = dataclasses.replace(analysis, settings=settings)
    factor_choice.warn_if_crowded(analysis)
    return analysis


def _explanation(analysis: Analysis, methods: dict[str, Method]) -> str | None:
    """Which Bayes factors the methods use, if "auto" chose them and any method does."""
    used = (x.bayes_factors(analysis) for x in methods.values() if isinstance(x, Bayesian))
    notes = dict.fromkeys(filter(None, (factor_choice.explanation(analysis, x) for x in used)))
    return " ".join(notes) if analysis.settings.reason else None


def _cluster_settings(cluster: Ints) -> dict[str, Any]:
    return {"count": int(cluster.max()) + 1, "digest": _digest(cluster)}


def _imputation_settings(specification: Specification, units: Incomplete) -> dict[str, Any]:
    options = specification.options.missing
    assert isinstance(options, Impute)
    gaps = [np.isnan(values) * 1.0 for values in units.values.values()]
    return {
        "m": imputations_per_resample(options),
        "auxiliary": list(options.columns),
        "seed": options.seed,
        "values": _digest(*gaps, *map(np.nan_to_num, units.values.values())),
    }


def _check_estimators(study: Study, saved: Checkpoint) -> None:
    """An estimator's settings do not show all that it does, so repeat one saved resample."""
    own = [name for name, method in study.methods.items() if isinstance(method, Estimator)]
    record = next((each for each in saved.records.values() if "scores" in each), None)
    if own and record:
        again = run_resample(study.of_methods(own), record["number"], Control())
        before = [
            s
            for s, chosen in zip(record["scores"], record["selected"], strict=True)
            if chosen is None
        ]
        if "scores" not in again:
            raise saved.refusal(
                f"has a resample in which an estimator now fails ({again['reason']})"
            )
        if not np.allclose(
            again["scores"], before, _SAME_SCORES_RTOL, _SAME_SCORES_ATOL, equal_nan=True
        ):
            raise saved.refusal("belongs to a study with other 'methods': an estimator has changed")


def data_digest(design: Design) -> str:
    """Tells these rows from any others."""
    weights = design.freq_weights, design.var_weights
    return _digest(design.matrix, design.response.values, design.offset, design.strata, *weights)


def _digest(*arrays: Any) -> str:
    """Single precision, so that the same data pass on a machine that rounds another way."""
    digest = hashlib.sha256()
    for array in arrays:
        digest.update(np.ascontiguousarray(array - array[:1], "<f4").data)
        digest.update(np.ascontiguousarray(array[:1], "<f4").data)
    return digest.hexdigest()
