"""How far each row's prediction moves over the bootstrap samples (Riley and Collins 2023)."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from bayesglm._messages import check_count, check_number, counted, listing
from bayesglm._types import Floats, Ints
from bayesglm.design.design import Design
from bayesglm.results.kind import Kind
from bayesglm.validation import schemes
from bayesglm.validation.packing import unpacked

#: Unless told how many rows to follow, a study keeps about so many predictions: 100 MB as text.
_BUDGET = 18_750_000
_LEAST_ROWS = 100
_RANGE = [0.025, 0.975]
#: With fewer bootstrap samples, the range of normal predictions comes out over 4% too narrow.
_FEW_SAMPLES = 100
_CELLS_AT_ONCE = 2**20


def rows_to_follow(
    stability: object,
    scheme: schemes.Scheme,
    design: Design,
    kind: Kind,
    n_strategies: int,
    horizon: float | None,
) -> Ints | None:
    """Those of the design, from a `stability` argument. Each is another of the user's rows."""
    is_flag = isinstance(stability, bool | np.bool_)
    if is_flag and not stability:
        return None
    if not isinstance(scheme, schemes.OutOfBag):
        raise ValueError(
            f"Stability is measured over bootstrap samples, which scheme={scheme.name!r} does not "
            "draw. Run a second study, with scheme='out-of-bag' or 'optimism'."
        )
    if kind.needs_horizon and horizon is None:
        raise ValueError("The stability of a Cox model is that of a risk by some horizon. Pass it.")
    each = (scheme.n_boot + 1) * n_strategies * max(len(_categories(kind)), 1)
    limit = max(_BUDGET // each, _LEAST_ROWS) if is_flag else check_count("stability", stability)
    rows = np.sort(np.unique(design.positions, return_index=True)[1])
    if len(rows) <= limit:
        return rows
    random = np.random.default_rng([scheme.seed, 0, 2])  # a stream that no resample has
    return np.sort(random.choice(rows, limit, replace=False))


def _categories(kind: Kind) -> list[Any]:
    return list(getattr(kind, "categories", ()))


def described(rows: Ints, design: Design, kind: Kind, horizon: float | None) -> dict[str, Any]:
    """What a validation must know of the rows that it follows, as plain values."""
    index, counts = design.index[rows], np.bincount(design.positions, design.freq_weights)
    is_risk = kind.counts_trials or kind.needs_horizon or bool(_categories(kind))
    return {
        "labels": index.tolist(),
        "names": list(index.names),
        "counts": counts[design.positions[rows]].tolist(),
        "total": int(np.count_nonzero(counts)),
        "categories": _categories(kind),
        "is_risk": is_risk,
        "quantity": ("risk" if is_risk else "mean") + (f" by {horizon:g}" if horizon else ""),
    }


def note_on(rows: Mapping[str, Any], n_samples: int) -> str:
    """Explains the table of a summary. `rows` are as `described`."""
    count, total = len(rows["labels"]), rows["total"]
    return (
        f"MAPE is the mean absolute difference between a row's predicted {rows['quantity']} from "
        "the fit to all rows and from the bootstrap fits. The range holds 95% of the latter."
        + f" From only {counted(n_samples, 'sample')} it is too narrow."
        * (n_samples < _FEW_SAMPLES)
        + " Both are averaged over the categories." * bool(rows["categories"])
        + f" The table is of a random {count:,} of the {counted(total, 'row')}." * (count < total)
    )


@dataclass(frozen=True)
class Movements:
    """One strategy's predictions for the rows that a study followed."""

    rows: Mapping[str, Any]  # as `described`
    #: By row and category; there is one of those if the response has none.
    original: Floats
    #: By bootstrap sample, row and category. NaN where a sample gave none.
    resampled: Floats

    @classmethod
    def of(cls, rows: Mapping[str, Any], texts: Sequence[str]) -> "Movements":
        """From the packed predictions of the fit to all rows, and then of each sample."""
        original = unpacked(texts[0], len(rows["labels"]))
        resampled: Any = np.empty((len(texts) - 1, *original.shape), np.float32)
        for place, text in enumerate(texts[1:]):
            resampled[place] = unpacked(text, len(original))
        return cls(rows, original, resampled)

    def of_category(self, category: Any) -> "Movements":
        """With one category only."""
        categories = self.rows["categories"]
        if not categories:
            if category is not None:
                raise ValueError("category is for ordinal and multinomial models. Omit it.")
            return self
        if category not in categories:
            raise ValueError(
                f"Each category has a risk. Pass one of {listing(categories)} as category."
            )
        own = [categories.index(category)]
        rows = {**self.rows, "categories": [], "quantity": f"risk of {category}"}
        return Movements(rows, self.original[:, own], self.resampled[:, :, own])

    def _columns(self) -> dict[str, Floats]:
        """Each by row and category."""
        flat, original = self.resampled.reshape(len(self.resampled), -1), self.original.ravel()
        step, parts = max(_CELLS_AT_ONCE // len(flat), 1), []
        for start in range(0, len(original), step):
            some = pd.DataFrame(flat[:, start : start + step], dtype=float)
            gaps = (some - original[start : start + step]).abs()
            parts.append(np.vstack([some.quantile(_RANGE), gaps.mean()]))
        lower, upper, mape = np.hstack(parts).reshape(3, *self.original.shape)
        return {"original": self.original, "lower": lower, "upper": upper, "mape": mape}

    def by_row(self, threshold: float | None) -> pd.DataFrame:
        """See `Validation.stability_by_row`. There must be one category."""
        columns = self._columns()
        if threshold is not None:
            limits = (0, 1) if self.rows["is_risk"] else (-np.inf, np.inf)
            threshold = check_number("threshold", threshold, *limits)
            is_known = ~np.isnan(self.resampled) & ~np.isnan(self.original)
            # NumPy would round a plain float to the single precision of one side only.
            limit = np.full(self.original.shape, threshold)
            differs = (self.resampled >= limit) != (self.original >= limit)
            with np.errstate(invalid="ignore"):
                columns["reclassified"] = (differs & is_known).sum(axis=0) / is_known.sum(axis=0)
        index = pd.Index(self.rows["labels"]).set_names(self.rows["names"])
        return pd.DataFrame({name: values[:, 0] for name, values in columns.items()}, index)

    def mean(self, values: Floats) -> float:
        """Of a value for each row, over the observations that have one."""
        weights = np.where(np.isnan(values), 0, self.rows["counts"])
        return (
            float(np.average(np.nan_to_num(values), weights=weights)) if weights.any() else np.nan
        )

    def overall(self) -> dict[str, float]:
        """A row of `Validation.stability`."""
        columns = self._columns()
        return {
            "mape": self.mean(columns["mape"].mean(axis=1)),
            "largest_mape": float(np.fmax.reduce(columns["mape"], axis=None)),
            "range": self.mean((columns["upper"] - columns["lower"]).mean(axis=1)),
        }
