"""The keys of every saved format. docs/files.md says what those of a saved model mean.

These names are the formats, whatever the classes in memory call their fields. A change here needs
a new number, a step in `migrations.py`, and a permanent file in tests/reference.
"""

from typing import Any, TypedDict

from bayesglm._types import Floats, Ints, Masks

MODEL_FORMAT = 2
PICKLE_FORMAT = 2
CHECKPOINT_FORMAT = 2


class SavedFits(TypedDict):
    """Fitted models."""

    masks: Masks
    lr: Floats
    df: Ints
    status: Ints


class SavedVariable(TypedDict):
    """A variable's code, and all that it has learned. Pairs keep users' names from being keys."""

    code: str
    columns: list[str]
    captured: list[Any]
    learned: list[Any]
    categories: list[Any]
    labels: list[Any]
    codings: list[dict[str, Any]]
    is_group: bool
    is_rowwise: bool


class SavedDesign(TypedDict):
    """How data become the columns that were fitted."""

    dialect: int
    response: SavedVariable
    variables: list[SavedVariable]
    terms: list[Any]
    offsets: list[str]
    strata: str | None
    keywords: dict[str, str | None]
    kept: list[int]
    heredity: str
    ranges: list[Any]
    binary: list[str]
    summaries: list[Any] | None  # a file may lack the key
    dropped: list[Any]
    centre: Floats
    scale: Floats
    transform: Floats
    term_of: Ints
    within_term: Ints
    n_reference: int
    dependencies: list[Any]


class SavedSample(TypedDict):
    """The sample's size and description. The kind of model adds its own fields beside these."""

    nobs: float
    n_observations: float
    scale: float | None
    is_linear: bool
    n_reference: int
    n_parameters: int
    facts: list[Any]
    notes: list[str]


class SavedAssessment(TypedDict):
    """How exact the search was."""

    omitted_mass: float
    note: str | None
    warning: str | None
    diagnostics: dict[str, Floats] | None
    by_chain: Floats | None


class SavedSearch(TypedDict):
    """The outcome of the search."""

    method: str
    fits: SavedFits
    max_size: int
    n_fitted: int
    log_correction: Floats | float
    assessment: SavedAssessment


class SavedMoments(TypedDict):
    """The first four are sparse rows: a dict of data, indices and indptr."""

    base: dict[str, Any]
    shift: dict[str, Any]
    base_cov: dict[str, Any]
    cov_shift: dict[str, Any]
    dispersion: Floats
    dof: Floats


class SavedEstimates(TypedDict):
    """The posterior of an average or of one model."""

    fits: SavedFits
    weights: Floats
    moments: SavedMoments
    extras: dict[str, Any]
    mle: Floats | None
    log_bf: float | None


class SavedMarginals(TypedDict):
    """Laplace's approximations, by model and g."""

    masks: Masks | None
    values: Floats | None
    is_adaptive: bool  # they are integrated over g by the adaptive rule alone
    ridge: dict[str, float] | None  # its tau, g and reach; None or absent under the g-prior


class SavedImputation(TypedDict):
    """What pooling gave. The first two have a value for each of the search's models."""

    log_bf: Floats
    shrinkage: Floats
    weights: Floats
    mc_errors: Floats
    g: float | None  # if all models share one


class SavedAnalysis(TypedDict):
    """What the document of every saved model has."""

    model: str
    layout: list[str] | None
    design: SavedDesign
    likelihood: SavedSample
    bayes_factor: str
    bayes_factor_reason: str | None  # if "auto" chose it
    seed: int
    predictors: dict[str, Any] | None  # see imputation/stored.py


class SavedSubmodel(TypedDict):
    """One model out of the results that it is saved with."""

    title: str
    estimates: SavedEstimates


class SavedModel(SavedAnalysis):
    """The document of saved results, or of one of their submodels."""

    prior: Any
    model_prior: Any
    marginals: SavedMarginals | None
    search: SavedSearch
    estimates: dict[str, SavedEstimates]
    own_log_bf: Floats | None  # by candidate
    imputation: SavedImputation | None
    submodel: SavedSubmodel | None


class SavedProjection(TypedDict):
    """How a model was projected."""

    wanted: float | None
    gain: float
    path: list[Any]  # pairs of terms and the share that they keep
    draws: int


class SavedRecalibration(TypedDict):
    """One recalibration."""

    n_observations: float
    n_events: float | None
    has_slope: bool
    names: list[str]
    estimates: Floats
    errors: Floats
    dof: float


class SavedDerived(TypedDict):
    """A projected or recalibrated model's estimates and history. Pickles hold it too."""

    mask: Masks | None  # None for an average
    weights: Floats
    moments: SavedMoments
    extras: dict[str, Any]
    source: str
    prior: str
    facts: list[Any]
    notes: list[str]
    shrinkage: float
    projection: SavedProjection | None
    recalibrations: list[SavedRecalibration]


class SavedDerivedModel(SavedAnalysis):
    """The document of a projected or recalibrated model."""

    derived: SavedDerived


class PickledFormula(TypedDict):
    """A formula with its terms expanded."""

    response: str
    terms: tuple[tuple[str, ...], ...]
    offsets: tuple[str, ...]
    implied: frozenset[str]
    strata: tuple[str, ...]


class PickledSource(TypedDict):
    """What the user supplied. Cloudpickle carries the caller's lambdas and local functions."""

    formula: PickledFormula
    frame: Any
    captured: bytes
    extra: dict[str, Any]
    rows: Any
    dialect: int


class PickledImputation(TypedDict):
    """One imputation, with its search and its fit of the full model."""

    values: dict[str, Any]
    chain: int
    trace: Floats
    method: str
    table: dict[str, Any]
    full: SavedFits


class PickledResults(TypedDict):
    """The arguments of `fit`, and the search's result."""

    seed: int
    scale: Any
    n_jobs: int | None
    progress: bool | None
    prior: Any
    model_prior: Any
    marginals: SavedMarginals | None  # None if the Bayes factors are test-based
    bayes_factor_reason: str | None
    #: With imputed data the first two are None, and otherwise the last two.
    method: str | None
    table: dict[str, Any] | None
    imputations: list[PickledImputation] | None
    notes: list[str] | None


#: By search, the keys of its `PickledResults["table"]` beside "fits", in the order of its fields.
SEARCH_KEYS = {
    "exhaustive": ("max_size",),
    "listed models": ("max_size",),
    "prune": (
        *("max_size", "n_visited", "tol", "order"),
        *("skipped_masks", "skipped_levels", "skipped_lr", "skipped_df", "is_shortcut"),
    ),
    "mcmc": ("max_size", "log_target", "visited", "batch", "count", "unseen", "estimator"),
}
#: By class, the keys of a prior's settings, in the order of its arguments.
PRIOR_KEYS = {
    "LocalEB": ("bias_correction",),
    "IncInvGamma": ("a", "b"),
    "CCH": ("a", "b", "s"),
    "Custom": ("log_density",),
    "BetaBinomial": ("a", "b", "max_size"),
    "Bernoulli": ("p", "max_size"),
    "TruncatedPoisson": ("rate", "max_size"),
}
