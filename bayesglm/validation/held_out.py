"""Put the predictions for each group that was left out together, and evaluate them."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from bayesglm._messages import listing
from bayesglm._types import Floats, Ints
from bayesglm.design.design import Design
from bayesglm.evaluation.evaluating import evaluate_predictions
from bayesglm.evaluation.evaluation import Evaluation
from bayesglm.models.base import specification_of
from bayesglm.storage.checkpoints import Record
from bayesglm.validation import schemes
from bayesglm.validation.packing import unpacked
from bayesglm.validation.running import Study


def check_held_out(held_out: object, scheme: schemes.Scheme) -> bool:
    """A `held_out` argument."""
    if not isinstance(held_out, bool | np.bool_):
        raise TypeError(
            "held_out is True or False. To score a model on other data, use results.evaluate(data)."
        )
    if held_out and not isinstance(scheme, schemes.Groups):
        raise ValueError("held_out keeps the predictions for groups left out, so pass groups too.")
    return bool(held_out)


def evaluations(study: Study, design: Design, records: Sequence[Record]) -> list[Evaluation | str]:
    """For each strategy, an evaluation or why there is none. An error would lose the study."""
    found: list[Evaluation | str] = []
    for position in range(sum(len(method.strategies) for method in study.methods.values())):
        try:
            found.append(_evaluation(study, design, records, position))
        except ValueError as error:
            found.append(str(error))
    return found


def _evaluation(
    study: Study, design: Design, records: Sequence[Record], position: int
) -> Evaluation:
    scheme, kind = study.scheme, specification_of(study.model).kind
    assert isinstance(scheme, schemes.Groups)
    parts, lost = [], []
    for record in records:
        rows = np.flatnonzero(scheme.split(record["number"])[1])
        texts = record["held out"][position] if "scores" in record else []
        own = [_one_or_many(unpacked(text, len(rows))) for text in texts]
        if not own or not all(np.isfinite(each).all() for each in own):
            lost.append(scheme.names[record["number"]])
            continue
        if kind.needs_horizon:
            own[0] = _against_all_rows(own[0], design, rows)
        parts.append((rows, *own))
    if not parts:
        raise ValueError("No group has a prediction for each of its rows. See the summary.")
    rows, predicted, *risks = map(np.concatenate, zip(*parts, strict=True))
    groups = pd.Categorical.from_codes(scheme.group[rows], pd.Index(scheme.names, dtype=object))
    return evaluate_predictions(
        kind,
        design.take(rows),
        predicted,
        horizon=study.horizon,
        risks=risks[0] if risks else None,
        groups=groups if len(parts) > 1 else None,
        scale=study.scale,
        source="held-out groups",
        notes=[f"These groups lack predictions, and are left out: {listing(lost)}."] * bool(lost),
    )


def _one_or_many(values: Floats) -> Floats:
    """Only a response with categories has several predictions for a row."""
    return values[:, 0] if values.shape[1] == 1 else values


def _against_all_rows(log_ratios: Floats, design: Design, rows: Ints) -> Floats:
    """Log hazard ratios against the average of all rows, so that groups can be compared.

    As fitted, they are against the average of the other groups, whose own therefore sum to 0.
    """
    total = design.freq_weights[rows] @ (log_ratios - design.offset[rows])
    return log_ratios - float(total / design.freq_weights.sum())
