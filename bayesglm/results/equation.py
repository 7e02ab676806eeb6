"""How a kind of model turns linear predictors into predictions, as equations need to know."""

import ast
import math
from typing import Any, NamedTuple, TypeAlias

from statsmodels.genmod.families import links

from bayesglm.design.recipe import DesignRecipe
from bayesglm.formula.tokens import column_of, function_of
from bayesglm.likelihoods.custom_families import is_stock, settings_of
from bayesglm.likelihoods.families import Family


class InverseLink(NamedTuple):
    """The prediction is a function of one linear predictor, which has an intercept."""

    label: str  # what is predicted, such as "risk of death"
    link: str | None  # the name of statsmodels' class; None for the user's own
    setting: float = 0.0  # the link's power or alpha
    #: Outside these there is no prediction.
    low: float = -math.inf
    high: float = math.inf

    @property
    def is_linear(self) -> bool:
        """Whether it is a linear model, whose prediction is the linear predictor itself."""
        return (self.link, self.setting, self.low) == ("Power", 1, -math.inf)

    @classmethod
    def of(cls, family: Family, recipe: DesignRecipe) -> "InverseLink":
        """That of a generalised linear model."""
        response, link = recipe.response, family.link
        subject = outcome_name(recipe) + (
            f" being {response.levels[-1]}" if response.levels else ""
        )
        label = f"{'risk' if family.is_binomial else 'mean'} of {subject}"
        limits = -math.inf if family.is_gaussian else 0.0, 1.0 if family.is_binomial else math.inf
        if not is_stock(link):
            return cls(label, None, 0.0, *limits)
        if isinstance(link, links.Power):
            return cls(label, "Power", float(link.power), *limits)
        return cls(label, type(link).__name__, (settings_of(link) or {}).get("alpha", 0.0), *limits)


class ProportionalHazards(NamedTuple):
    """The linear predictor multiplies the baseline hazard in the extras."""


class Thresholds(NamedTuple):
    """logit P(Y <= k) is threshold k less the linear predictor. They are the first parameters."""

    categories: list[Any]


class Softmax(NamedTuple):
    """Each category but the first has a linear predictor. The parameters go column by column."""

    categories: list[Any]


ResponseFunction: TypeAlias = InverseLink | ProportionalHazards | Thresholds | Softmax


def outcome_name(recipe: DesignRecipe) -> str:
    """The response, without a call that only puts its levels in order."""
    match tree := recipe.response.expression.tree:
        case ast.Call(args=[first, *_]) if function_of(tree) in ("factor", "ordered", "relevel"):
            return column_of(first) or recipe.response.name
    return recipe.response.name


def offset_names(recipe: DesignRecipe) -> list[str]:
    """All that is added to the linear predictor without a coefficient."""
    given = {key: name or key for key, name in recipe.keywords.items()}
    forms = {"offset": "{}", "exposure": "log({})"}
    own = [form.format(given[key]) for key, form in forms.items() if key in given]
    return [*(variable.name for variable in recipe.offsets), *own]
