"""The form's fields: a list of choices or a number with its allowed range."""

import html
import math
import numbers
from collections.abc import Mapping, Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal
from typing import Any, NamedTuple

from bayesglm._messages import listing, suggestion
from bayesglm.design.recipe import DesignRecipe
from bayesglm.equations.inputs import Domain
from bayesglm.formula.values import plain

#: A fitted range is widened to round numbers, by steps of at most this share of its width.
_STEP = 0.1


class Field(NamedTuple):
    """One input."""

    label: str
    levels: list[float | str] | None = None
    names: list[str] | None = None  # of the levels
    low: float = -math.inf
    high: float = math.inf

    @property
    def hint(self) -> str:
        """Its allowed range, in words."""
        low, high = _shown(self.low), _shown(self.high)
        if math.isinf(self.low):
            return "any number" if math.isinf(self.high) else f"at most {high}"
        return f"at least {low}" if math.isinf(self.high) else f"from {low} to {high}"

    def markup(self, number: int) -> str:
        """Its label, its control, and the place for what is wrong with it."""
        name = f"input{number}"
        label = f'<label for="{name}">{html.escape(self.label)}</label>'
        if self.levels is None:
            # A phone's keypad for decimals may have no minus sign.
            keys = ' inputmode="decimal"' * (self.low >= 0)
            control = (
                f'<span class="hint" id="{name}-hint">{self.hint}</span>'
                f'<input id="{name}" type="text"{keys} required spellcheck="false" '
                f'aria-describedby="{name}-hint {name}-problem">'
            )
        else:
            options = "".join(
                f'<option value="{k}">{html.escape(words)}</option>'
                for k, words in enumerate(self.names or ())
            )
            control = (
                f'<select id="{name}" required aria-describedby="{name}-problem">'
                f'<option value="">Choose…</option>{options}</select>'
            )
        return (
            f'<div class="field">{label}{control}<p class="problem" id="{name}-problem"></p></div>'
        )


def _shown(value: float) -> str:
    return repr(float(value) + 0.0).removesuffix(".0")


class Wishes(NamedTuple):
    """The user's arguments, each by column. They may name columns that one model does not use."""

    labels: Mapping[str, str]
    ranges: Mapping[str, Any]
    choices: Mapping[str, Mapping[Any, str]]

    def check(self, known: Sequence[str]) -> None:
        """A misspelt name would be ignored unnoticed."""
        for argument, given in self._asdict().items():
            if not isinstance(given, Mapping):
                raise TypeError(f"{argument} must be a dict with the names of columns as its keys.")
            if unknown := [name for name in given if name not in known]:
                advice = suggestion(unknown[0], dict.fromkeys(known))
                raise ValueError(
                    f"{argument} names {unknown[0]!r}, which is no predictor. {advice}"
                )


def fields_of(domains: Mapping[str, Domain], recipe: DesignRecipe, wishes: Wishes) -> list[Field]:
    """One for each input."""
    wishes.check([*domains, *recipe.encoder.columns_read(range(len(recipe.encoder.terms)))])
    return [_field(name, domain, recipe, wishes) for name, domain in domains.items()]


def _field(name: str, domain: Domain, recipe: DesignRecipe, wishes: Wishes) -> Field:
    label = str(wishes.labels.get(name, name))
    if name in wishes.ranges:
        if domain.levels is not None or name in wishes.choices:
            raise ValueError(f"ranges names {name!r}, which has levels and no range. Leave it out.")
        return Field(label, None, None, *_checked(name, wishes.ranges[name]))
    if name in wishes.choices:
        return _chosen(name, label, domain, wishes.choices[name])
    if domain.levels is None and name in recipe.binary:
        domain = Domain.of(recipe.ranges[name])
    if domain.levels is not None:
        names = [_name_of(level, domain.is_logical) for level in domain.levels]
        return Field(label, list(domain.levels), names)
    ends = widened(*recipe.ranges[name]) if name in recipe.ranges else (-math.inf, math.inf)
    return Field(label, None, None, *ends)


def _name_of(level: float | str, is_logical: bool) -> str:
    if isinstance(level, str):
        return level if level.strip() else "(blank)"
    return ("yes" if level else "no") if is_logical else _shown(level)


def _chosen(name: str, label: str, domain: Domain, given: Any) -> Field:
    if not isinstance(given, Mapping) or not given:
        raise TypeError(f"The choices of {name!r} must be a dict, as in {{0: 'no', 1: 'yes'}}.")
    for value in given:
        if domain.levels is None and not isinstance(value, numbers.Real):
            raise ValueError(f"choices gives {name!r} the value {value!r}, but it takes numbers.")
        if (
            domain.levels is not None
            and (str(value) if domain.is_text else value) not in domain.levels
        ):
            raise ValueError(
                f"choices gives {name!r} the value {value!r}, but its levels are "
                f"{listing(map(plain, domain.levels))}."
            )
    levels: list[float | str] = [str(x) if domain.is_text else float(x) for x in given]
    return Field(label, levels, list(map(str, given.values())))


def _checked(name: str, given: Any) -> tuple[float, float]:
    ends: list[Any] = list(given) if hasattr(given, "__iter__") else []
    if len(ends) == 2 and all(isinstance(x, numbers.Real) for x in ends) and ends[0] < ends[1]:
        return float(ends[0]), float(ends[1])
    raise ValueError(
        f"The range of {name!r} must be a lower and a higher number, as in (18, 90), not {given!r}."
    )


def widened(low: float, high: float) -> tuple[float, float]:
    """Round numbers around a fitted range, whose own ends are values of single patients.

    An end keeps its sign, since a logarithm or a ratio may need it.
    """
    size = _STEP * ((high - low) or abs(high) or 1)
    unit = Decimal(10) ** math.floor(math.log10(size))
    step = max(
        (k * unit for k in (1, 2, 5) if k * unit <= Decimal(repr(float(size)))), default=unit
    )

    def rounded(value: float, way: str) -> float:
        exact = Decimal(repr(float(value)))
        found = (exact / step).to_integral_value(way) * step
        if exact and not found:
            found = exact.quantize(Decimal(1).scaleb(exact.adjusted()), way)
        return float(found)

    return rounded(low, ROUND_FLOOR), rounded(high, ROUND_CEILING)
