"""Run a study's resamples, and tell one that is odd from a mistake that would spoil them all."""

import dataclasses
from collections.abc import Sequence
from concurrent.futures import CancelledError
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from bayesglm._messages import collecting_warnings
from bayesglm._parallel import Control, Pool
from bayesglm._types import Floats, Ints
from bayesglm.design.design import Design
from bayesglm.imputation.incomplete import Incomplete
from bayesglm.likelihoods.glm import ScaleLike
from bayesglm.models.base import Model, specification_of
from bayesglm.results.likelihoods import FitSettings
from bayesglm.search.base import Search
from bayesglm.storage.checkpoints import Checkpoint, Record
from bayesglm.validation import imputed, schemes
from bayesglm.validation.packing import packed
from bayesglm.validation.resample import Fitted, Method, Resample
from bayesglm.validation.scored import PredictedRows, ScoredRows
from bayesglm.validation.validation import APPARENT

#: These say nothing about a resample's rows, so they end the study, which a checkpoint can resume.
_NOT_FROM_THE_ROWS = (CancelledError, MemoryError, OSError, ImportError, Warning)


@dataclass(frozen=True)
class Study:
    """What every resample needs. Workers get a copy."""

    model: Model
    units: Design | Incomplete  # the rows that the scheme draws from
    scheme: schemes.Scheme
    methods: dict[str, Method]
    search: Search
    scale: ScaleLike
    bayes_factor: str
    reason: str | None  # see `FitSettings`
    horizon: float | None = None
    #: The units whose predictions every resample keeps, for their stability.
    followed: Ints | None = None
    #: Whether a resample keeps its predictions for the group that it leaves out.
    held_out: bool = False

    def rows(self, counts: Floats) -> Design | Incomplete:
        """The rows that are counted at all."""
        return self.units.take(np.flatnonzero(counts), counts[counts > 0])

    def of_methods(self, names: Sequence[str]) -> "Study":
        """The same study with only these methods."""
        return dataclasses.replace(self, methods={name: self.methods[name] for name in names})


def run_study(
    study: Study,
    numbers: Sequence[int],
    saved: Checkpoint,
    n_jobs: int | None,
    progress: bool | None,
) -> None:
    """Add these resamples to `saved`.

    A method that fails in one is tried on all rows. If it fails there too, its error is raised.
    """
    sound: set[str] = set()

    def keep(position: int, record: Record) -> None:
        if (name := record.get("method")) is not None and name not in sound:
            with Pool(study.of_methods([name]), 1, False) as trial:
                trial.map(_try_on_all_rows, [APPARENT])
            sound.add(name)
        saved.add(position, record)

    pool = Pool(study, n_jobs, progress)
    with pool, pool.reporting(len(numbers), "resamples"), threadpool_limits(1):
        pool.run(run_resample, numbers, keep)


def _try_on_all_rows(study: Study, number: int, control: Control) -> None:
    with collecting_warnings():
        _fit_and_score(study, number, control, {})


def run_resample(study: Study, number: int, control: Control) -> Record:
    """One resample's scores, or the reason why it has none."""
    record: Record = {"number": number}
    with collecting_warnings():
        try:
            _fit_and_score(study, number, control, record)
        except _NOT_FROM_THE_ROWS:
            raise
        except Exception as error:  # an estimator may raise anything
            reason = str(error) if isinstance(error, ValueError) else repr(error)
            record |= {"trouble": ["skipped"], "reason": reason}
    control.tick(1)
    return record


def _fit_and_score(study: Study, number: int, control: Control, record: Record) -> None:
    """Fill in the `record`. After an error, its "method" is the one that was at work, if any."""
    scheme, is_original = study.scheme, number == APPARENT
    fitted, scored = (scheme.counts * 1.0,) * 2 if is_original else scheme.split(number)
    record["size"] = float(scored.sum())
    if not scored.any():
        raise ValueError("No observation was left to score.")
    seed = int(np.random.default_rng([scheme.seed, number + 1, 1]).integers(2**31))
    settings = FitSettings(
        study.scale, study.bayes_factor, seed, control=control, reason=study.reason
    )
    specification, own = specification_of(study.model), study.rows(fitted)
    if isinstance(own, Incomplete):
        resample = imputed.resample_of(specification, own, study.search, settings)
    else:
        resample = Resample(specification.analysis_of(own, settings), study.search)
    is_gap = isinstance(scheme, schemes.Optimism) and not is_original
    targets = _Targets(
        ScoredRows(resample, study.rows(scored), study.horizon),
        ScoredRows(resample, own, study.horizon) if is_gap else None,
        None
        if study.followed is None
        else PredictedRows(resample, study.units.take(study.followed)),
    )
    found = []
    for name, method in study.methods.items():
        record["method"] = name
        found += [_of_strategy(study, fit, targets) for fit in resample.fit(method)]
    del record["method"]
    record |= {key: [each[key] for each in found] for key in found[0]}
    rows = [list(scores.values()) for scores in record["scores"]]
    if not np.isfinite(rows).all():
        resample.trouble.add("undefined metric")
    record |= {
        "metrics": list(record["scores"][0]),
        "scores": np.where(np.isfinite(rows), rows, np.nan).tolist(),
        "omitted_mass": resample.omitted_mass,
        "trouble": sorted(resample.trouble),
    }


class _Targets(NamedTuple):
    """The rows that each strategy predicts."""

    outside: ScoredRows
    inside: ScoredRows | None  # the fitted ones, if their scores are to be subtracted
    followed: PredictedRows | None


def _of_strategy(study: Study, fit: Fitted, targets: _Targets) -> Record:
    """Its part of each of a record's lists."""
    outside, inside, followed = targets
    predicted = outside.predicted(fit.predict)
    scores = outside.score(predicted)
    if inside is not None:
        own = inside.score(inside.predicted(fit.predict))
        scores = {metric: value - own[metric] for metric, value in scores.items()}
    part: Record = {
        "scores": scores,
        "selected": None if fit.selected is None else fit.selected.tolist(),
    }
    if predicted.risks is not None:
        part["lacks risks"] = bool(np.isnan(predicted.risks).any())
    if isinstance(study.scheme, schemes.Groups):
        part["findings"] = outside.findings(predicted).plain()
    if study.held_out:
        part["held out"] = [packed(each) for each in predicted if each is not None]
    if followed is not None:
        part["predictions"] = packed(followed.values(fit.predict, study.horizon))
    return part
