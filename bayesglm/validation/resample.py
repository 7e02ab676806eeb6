"""One resample's data, and the model search that its methods share."""

import contextlib
import functools
from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from bayesglm._parallel import Control, InlinePool
from bayesglm._types import Floats
from bayesglm.design.design import Design
from bayesglm.likelihoods.base import Fits
from bayesglm.likelihoods.kernels.state import Status
from bayesglm.priors.on_g import PriorLike
from bayesglm.priors.on_models import ModelPriorLike
from bayesglm.priors.rules import Rule
from bayesglm.results.analysis import Analysis
from bayesglm.results.mixture import Mixture
from bayesglm.results.prediction import predict_design
from bayesglm.results.results import BayesGLMResults
from bayesglm.search.base import Job, Search, Table
from bayesglm.search.prune import BudgetExceeded, Prune, PrunedTable, obstacle

Predictor: TypeAlias = Callable[[Design], Floats]


class Resample:
    """The rows to fit. It notes what goes wrong, for the study to count."""

    def __init__(self, analysis: Analysis, search: Search, seed: int, control: Control) -> None:
        self.analysis, self.seed, self._search, self._control = analysis, seed, search, control
        self._table: Table | None = None
        self.trouble: set[str] = set()
        self.omitted_mass = 0.0

    def results(self, prior: PriorLike, rule: Rule, model_prior: ModelPriorLike) -> BayesGLMResults:
        """The posterior under some priors, from the fits so far and as few more as will do."""
        analysis = self.analysis
        job = Job(
            analysis.likelihood,
            analysis.design.encoder,
            analysis.weights(model_prior),
            rule,
            self.seed,
        )
        pool, table = InlinePool(job, self._control), self._table

        def weigh(table: Table) -> BayesGLMResults:
            self._table = table
            return BayesGLMResults(analysis, table, prior, model_prior, rule)

        is_fresh = table is None or table.max_size < job.space.max_size
        if table is None or is_fresh or (isinstance(table, PrunedTable) and obstacle(job)):
            results = weigh(self._search._run(job, pool))
        else:
            results = weigh(table)
            if isinstance(table, PrunedTable):
                if results.omitted_mass > table.tol and table.max_size == job.space.max_size:
                    pruning = self._search if isinstance(self._search, Prune) else Prune()
                    with contextlib.suppress(BudgetExceeded):
                        results = weigh(pruning._resume(job, pool, table))
            elif results._assessment.warning:
                results = weigh(self._search._run(job, pool))
        if results._assessment.warning:
            self.trouble.add("inexact search")
        self.omitted_mass = float(np.maximum(self.omitted_mass, results.omitted_mass))
        return results

    def predictor(self, fits: Fits, weights: Floats, rule: Rule) -> Predictor:
        """Predicts by the average of these models."""
        for status, name in ((Status.SEPARATED, "separation"), (Status.FAILED, "failed fit")):
            if weights[fits.status == status].sum() > 0.01:
                self.trouble.add(name)
        pool = InlinePool(self.analysis.likelihood, self._control)
        mixture = Mixture.of(fits, weights, rule, len(self.analysis.basis.term_of), pool)
        return functools.partial(predict_design, self.analysis, mixture)
