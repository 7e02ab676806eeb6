"""The outcome of a study."""

import itertools
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from bayesglm._caching import cached_property
from bayesglm._messages import counted, listing, rejecting_unknown_keywords, warn
from bayesglm._types import Floats
from bayesglm.evaluation import groups
from bayesglm.evaluation.evaluation import Evaluation
from bayesglm.evaluation.findings import Findings
from bayesglm.results.summary import Summary
from bayesglm.storage.checkpoints import Record
from bayesglm.validation import overview, trouble
from bayesglm.validation.stability import Movements, note_on

#: The number of the record that fits and scores the original data, for optimism or stability.
APPARENT = -1
_NO_FINDINGS = (
    "The saved study has no intervals by group. Each group's metrics are in .scores; for "
    "intervals, run it again with a new checkpoint or none."
)
_NO_STABILITY = "This study kept no predictions. Run bayesglm.validate with stability=True."


class Validation:
    """Out-of-sample performance, from `bayesglm.validate`.

    It pickles without the data. Only `stability` makes it hold rows' predictions and index labels,
    and `held_out` their predictions and outcomes.

    Examples
    --------
    >>> import statsmodels.api as sm
    >>> import bayesglm as bg
    >>> votes = sm.datasets.anes96.load_pandas().data
    >>> model = bg.glm("vote ~ selfLR + age + income", votes, "binomial")
    >>> study = bg.validate(model, ["hyper-g/n", "full"], n_boot=10, seed=1)
    >>> study.table.index.tolist()
    [('hyper-g/n', 'map'), ('hyper-g/n', 'mpm'), ('hyper-g/n', 'bma'), ('full', 'mle')]
    >>> study.term_frequencies["hyper-g/n", "mpm"].to_dict()["selfLR"]
    1.0
    """

    def __init__(self, settings: dict[str, Any], records: list[Record]) -> None:
        self._settings, self._records = settings, records
        if not self._fitted or ("scores" not in records[0] and records[0]["number"] == APPARENT):
            raise ValueError(f"No resample could be fitted. {trouble.reason(records[0])}")

    def __reduce__(self) -> tuple[Any, ...]:
        return Validation, (self._settings, self._records)

    def __repr__(self) -> str:
        return f"<Validation: {self._settings['scheme']}, {counted(len(self._fitted), 'resample')}>"

    @property
    def _resamples(self) -> list[Record]:
        return [each for each in self._records if each["number"] != APPARENT]

    @cached_property
    def _fitted(self) -> list[Record]:
        return [each for each in self._resamples if "scores" in each]

    @property
    def _index(self) -> pd.MultiIndex:
        pairs = [
            (name, each) for name, strategies, _ in self._settings["methods"] for each in strategies
        ]
        return _ordered_index(pairs, ["method", "strategy"])

    @cached_property
    def _values(self) -> Floats:
        """By resample, method and metric."""
        values = np.array([record["scores"] for record in self._fitted])
        is_gap = self._settings["scheme"] == "optimism"
        return values + np.array(self._records[0]["scores"]) if is_gap else values

    def _frame(self, values: Any) -> pd.DataFrame:
        return pd.DataFrame(values, self._index, self._fitted[0]["metrics"])

    def _of_resamples(self, key: str) -> list[Any]:
        return [self._settings[key][record["number"]] for record in self._fitted]

    def _mean(self, values: Floats) -> Floats:
        """Over the resamples that define it. Groups count by their size."""
        by_size = self._settings["scheme"] == "leave-one-group-out"
        sizes = np.array([record["size"] if by_size else 1.0 for record in self._fitted])
        weights = sizes[:, None, None] * ~np.isnan(values)
        with np.errstate(invalid="ignore"):
            return (weights * np.nan_to_num(values)).sum(axis=0) / weights.sum(axis=0)

    def _error(self, values: Floats) -> Floats:
        """From the spread between independent draws: bootstrap samples, or repeats of k-fold."""
        flat = pd.DataFrame(values.reshape(len(values), -1))
        by_draw = flat.groupby(np.array(self._of_resamples("draws"))).mean()
        return by_draw.sem().to_numpy().reshape(values.shape[1:])

    @property
    def table(self) -> pd.DataFrame:
        """Each metric's mean over the resamples, by method and strategy."""
        return self._frame(self._mean(self._values))

    @property
    def mc_errors(self) -> pd.DataFrame:
        """How far `table` may be from its value after endless resamples; NaN if nothing is drawn.

        This is not the uncertainty that comes from the size of the data set.
        """
        return self._frame(self._error(self._values))

    @property
    def apparent(self) -> pd.DataFrame:
        """With scheme="optimism": the scores of the original fit on its own rows."""
        if self._settings["scheme"] != "optimism":
            raise AttributeError("Only scheme='optimism' has apparent scores. Use results.score().")
        return self._frame(self._records[0]["scores"])

    @property
    def scores(self) -> pd.DataFrame:
        """The metrics of each resample, method and strategy."""
        pairs = itertools.product(self._of_resamples("resamples"), self._index)
        index = _ordered_index(
            [(k, *pair) for k, pair in pairs], ["resample", "method", "strategy"]
        )
        return pd.DataFrame(
            self._values.reshape(len(index), -1).copy(), index, self._fitted[0]["metrics"]
        )

    def _position(self, key: str | tuple[str, str]) -> int:
        found = [k for k, pair in enumerate(self._index) if key in (pair, pair[0])]
        if len(found) != 1:
            choices = self._index[found] if found else self._index
            raise ValueError(
                f"{key!r} is not one row of the table. Choose from {listing(choices)}."
            )
        return found[0]

    def _main_position(self, key: str | tuple[str, str] | None) -> int:
        """As `_position`, but a method stands for its average, and None for the first method."""
        name: Any = self._settings["methods"][0][0] if key is None else key
        return self._position((name, "bma") if (name, "bma") in list(self._index) else name)

    def compare(self, reference: str | tuple[str, str]) -> pd.DataFrame:
        """Each row of `table` minus one of them, paired by resample.

        Parameters
        ----------
        reference : str or tuple of str
            A row, such as ("hyper-g/n", "bma"). A method with one row, such as "full", needs only
            its name.

        Returns
        -------
        DataFrame
            The rows of `table`, with each metric under ``difference`` and under ``mc_error``.
        """
        gaps = self._values - self._values[:, [self._position(reference)]]
        parts = {"difference": self._mean(gaps), "mc_error": self._error(gaps)}
        return pd.concat({name: self._frame(values) for name, values in parts.items()}, axis=1)

    @property
    def term_frequencies(self) -> pd.DataFrame:
        """How often each method chose each term; for "bma", the mean inclusion probability."""
        known = [k for k, each in enumerate(self._fitted[0]["selected"]) if each is not None]
        means = [np.mean([each["selected"][k] for each in self._fitted], axis=0) for k in known]
        terms = list(self._settings["terms"])
        return pd.DataFrame(
            np.reshape(means, (len(known), len(terms))), self._index[known], terms
        ).T

    def model_frequencies(self, method: str | tuple[str, str]) -> "pd.Series[float]":
        """How often a method chose each model.

        Parameters
        ----------
        method : str or tuple of str
            A row of `table` that chooses one model, such as ("hyper-g/n", "mpm") or "step-aic".

        Returns
        -------
        Series
            The share of the resamples by the model's terms, commonest first.
        """
        k, terms = self._position(method), self._settings["terms"]
        if self._index[k][1] in ("bma", "estimator"):
            raise ValueError(f"{method!r} does not choose a model. Use term_frequencies.")
        models = [tuple(itertools.compress(terms, each["selected"][k])) for each in self._fitted]
        return pd.Series(models, name="terms").value_counts(normalize=True)

    @property
    def _has_findings(self) -> bool:
        return all("findings" in record for record in self._fitted)

    def _findings(self, method: str | tuple[str, str] | None) -> dict[Any, Findings]:
        """By group."""
        if self._settings["scheme"] != "leave-one-group-out":
            raise ValueError("This study left out no groups. Run bayesglm.validate with groups.")
        if not self._has_findings:
            raise ValueError(_NO_FINDINGS)
        position = self._main_position(method)
        found = (Findings.from_plain(record["findings"][position]) for record in self._fitted)
        return dict(zip(self._of_resamples("resamples"), found, strict=True))

    def by_group(self, method: str | tuple[str, str] | None = None) -> pd.DataFrame:
        """With groups: the metrics of each group when it was left out, with 95% intervals.

        Parameters
        ----------
        method : str or tuple of str, optional
            A row of `table`. A prior's name stands for its "bma". The default is the first method.

        Returns
        -------
        DataFrame
            As `Evaluation.by_group`: ``estimate``, ``lower`` and ``upper`` by group and metric.
        """
        return groups.by_group_table(self._findings(method))

    def pooled(self, method: str | tuple[str, str] | None = None) -> pd.DataFrame:
        """With groups: a random-effects meta-analysis of `by_group`.

        Parameters
        ----------
        method : str or tuple of str, optional
            As in `by_group`.

        Returns
        -------
        DataFrame
            As `Evaluation.pooled`: by metric, the mean with its 95% interval, and the prediction
            interval for a new group, from ``prediction_lower`` to ``prediction_upper``.
        """
        return groups.pooled_table(self._findings(method))

    @property
    def group_sizes(self) -> pd.DataFrame:
        """With groups: the ``nobs`` of each that was scored, and its ``events`` if it has such."""
        try:
            return groups.sizes_table(self._findings(None))
        except ValueError as error:
            raise AttributeError(str(error)) from None

    def evaluation(self, method: str | tuple[str, str] | None = None) -> Evaluation:
        """With held_out=True: all rows together, each as predicted when its group was left out.

        Parameters
        ----------
        method : str or tuple of str, optional
            As in `by_group`.

        Returns
        -------
        Evaluation
            For a calibration plot or a decision curve of the held-out predictions.
        """
        if "evaluations" not in self._settings:
            raise ValueError(
                "This study kept no predictions for groups. Run bayesglm.validate with groups and "
                "held_out=True."
            )
        found: Evaluation | str = self._settings["evaluations"][self._main_position(method)]
        if isinstance(found, str):
            raise ValueError(found)
        return found

    def _movements(self, position: int) -> Movements:
        texts = [record["predictions"][position] for record in (self._records[0], *self._fitted)]
        return Movements.of(self._settings["followed"], texts)

    @cached_property
    def _stability(self) -> list[dict[str, float]]:
        return [self._movements(position).overall() for position in range(len(self._index))]

    @property
    def stability(self) -> pd.DataFrame:
        """With stability=True: how far predictions move over the bootstrap samples, by method.

        ``mape`` and ``largest_mape`` are the mean and the largest of the rows' ``mape`` in
        `stability_by_row`, and ``range`` is the mean of their ``upper`` less ``lower``.
        """
        if "followed" not in self._settings:
            raise AttributeError(_NO_STABILITY)
        return pd.DataFrame(self._stability, self._index)

    @rejecting_unknown_keywords
    def stability_by_row(
        self,
        method: str | tuple[str, str] | None = None,
        *,
        threshold: float | None = None,
        category: Any = None,
    ) -> pd.DataFrame:
        """With stability=True: how far each row's prediction moves over the bootstrap samples.

        Parameters
        ----------
        method : str or tuple of str, optional
            A row of `table`. A prior's name stands for its "bma". The default is the first method.
        threshold : float, optional
            The risk from which on a patient would be treated.
        category : optional
            For an ordinal or multinomial model, the category whose risk is meant.

        Returns
        -------
        DataFrame
            With the data's index. ``original`` is the prediction of the fit to all rows. ``lower``
            and ``upper`` hold 95% of the samples' predictions, and ``mape`` is their mean absolute
            difference from the original. With a threshold, ``reclassified`` is the share of them
            that fall on its other side.

        References
        ----------
        Riley and Collins (2023), "Stability of clinical prediction models developed using
        statistical or machine learning methods", Biometrical Journal 65, 2200302.
        """
        return movements_of(self, method).of_category(category).by_row(threshold)

    @property
    def omitted_mass(self) -> float:
        """The largest bound, over resamples and priors, on the mass of the models not fitted."""
        return float(np.max([record["omitted_mass"] for record in self._fitted]))

    @property
    def trouble(self) -> "pd.Series[int]":
        """The number of resamples with each kind of trouble. The summary states the rules."""
        return pd.Series(trouble.counts(self._resamples))

    def _notes(self) -> dict[str, str]:
        return trouble.notes(self._settings, self._resamples, self.table, self._values)

    def summary(self, method: str | tuple[str, str] | None = None) -> Summary:
        """The table, its largest Monte Carlo errors, and what went wrong how often.

        It also shows the results by group and the stability, if the study has them.

        Parameters
        ----------
        method : str or tuple of str, optional
            The one to show by group, as in `by_group`.

        Returns
        -------
        Summary
            It prints as text, and shows as a table in a notebook.
        """
        left, right = overview.heading(self._settings, len(self._fitted), self.omitted_mass)
        notes = [*filter(None, [self._settings.get("bayes factors")]), *self._notes().values()]
        more = []
        if followed := self._settings.get("followed"):
            more.append(overview.stability_table(self.stability))
            notes.insert(0, note_on(followed, len(self._fitted)))
        name = " ".join(map(str, self._index[self._main_position(method)]))
        if self._has_findings:
            tables, on_groups = overview.by_group(name, self._findings(method))
            more, notes = more + tables, on_groups + notes
        elif self._settings["scheme"] == "leave-one-group-out":
            notes.append(_NO_FINDINGS)
        table = overview.main_table(self.table, self.mc_errors)
        return Summary("Validation Results", left, right, table, notes, more)


def movements_of(validation: Validation, method: str | tuple[str, str] | None) -> Movements:
    """The package's view of one strategy's predictions in each bootstrap sample."""
    if "followed" not in settings_of(validation):
        raise ValueError(_NO_STABILITY)
    return validation._movements(validation._main_position(method))  # noqa: SLF001


def warn_of_trouble(validation: Validation) -> None:
    """Give the warnings of a new study."""
    for kind, note in validation._notes().items():  # noqa: SLF001
        if kind not in trouble.HARMLESS:
            warn(note)


def settings_of(validation: Validation) -> Mapping[str, Any]:
    """The package's view of what a study did, as its checkpoint records it."""
    return validation._settings  # noqa: SLF001


def _ordered_index(rows: list[tuple[Any, ...]], names: list[str]) -> pd.MultiIndex:
    """Levels in their order of appearance, so that pandas finds the rows sorted."""
    codes, levels = zip(
        *(pd.factorize(pd.Index(level)) for level in zip(*rows, strict=True)), strict=True
    )
    return pd.MultiIndex(list(levels), list(codes), names=names)
