"""What results need to know of the model that produced them."""

import dataclasses
import itertools
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from bayesglm import _masks
from bayesglm._messages import counted
from bayesglm._types import Masks
from bayesglm.design.basis import Basis
from bayesglm.design.design import Design
from bayesglm.design.space import ModelSpace
from bayesglm.likelihoods.glm import GLMLikelihood, ScaleLike
from bayesglm.priors.on_g import PriorLike, rule_for
from bayesglm.priors.on_models import ModelPriorLike, ModelWeights, stated_size
from bayesglm.priors.rules import Rule


@dataclass(frozen=True)
class Analysis:
    """A design with its likelihood. Reweighted results share one."""

    model: Any  # the user's handle on it, which also rebuilds it after pickling
    design: Design
    basis: Basis
    space: ModelSpace  # without any limit on size
    likelihood: GLMLikelihood
    scale: ScaleLike  # as the user gave it
    event: str | None
    n_jobs: int | None
    progress: bool | None

    def rule(self, prior: PriorLike) -> Rule:
        """The rule that a `prior` argument stands for."""
        return rule_for(prior, self.likelihood.nobs, sum(self.space.n_columns))

    def weights(self, model_prior: ModelPriorLike) -> ModelWeights:
        """The weights that a `model_prior` argument stands for."""
        size = min(stated_size(model_prior), self.space.n_terms, self.size_limit)
        space = dataclasses.replace(self.space, max_size=int(size))
        return ModelWeights.of(model_prior, space, self.design.encoder)

    @property
    def size_limit(self) -> int:
        """The most terms that a model may have, whatever the prior says.

        If the columns can fit any response, nearly saturated models have huge likelihood ratios
        by chance, which the chi-squared approximation takes for evidence.
        """
        room = self.likelihood.nobs - self.basis.n_reference
        largest = self.space.largest_df()
        if largest[-1] < room:
            return self.space.n_terms
        return int(np.searchsorted(largest, max(room / 4, min(room - 1, 1)), side="right")) - 1

    @property
    def size_note(self) -> str:
        """Explains `size_limit`."""
        return (
            f"There are more columns ({len(self.basis.term_of):,}) than the "
            f"{self.likelihood.nobs:,.0f} rows can fit, so models are limited to "
            f"{counted(self.size_limit, 'term')}, a quarter of the rows. To choose a lower limit, "
            "pass model_prior=bg.priors.BetaBinomial(max_size=...)."
        )

    def terms(self, masks: Masks) -> list[int]:
        """The formula's terms that are kept, or that any of these models holds."""
        held = _masks.unpack(np.bitwise_or.reduce(masks, keepdims=True), self.space.n_terms)[0]
        return sorted([*self.design.kept, *np.array(self.space.terms, dtype=int)[held].tolist()])

    def names(self, mask: Masks) -> tuple[str, ...]:
        """The names of one model's terms, kept ones included."""
        return self.names_of_each(mask)[0]

    def names_of_each(self, masks: Masks) -> list[tuple[str, ...]]:
        """`names` for many models."""
        names = [term.name for term in self.design.encoder.terms]
        held = np.zeros((len(masks), len(names)), dtype=bool)
        held[:, list(self.design.kept)] = True
        held[:, list(self.space.terms)] = _masks.unpack(masks, self.space.n_terms)
        return [tuple(itertools.compress(names, row)) for row in held.tolist()]

    def mask(self, names: str | Iterable[str]) -> Masks:
        """The model with these terms. Kept terms are in it whether named or not."""
        return self.space.named(names, self.design.encoder)
