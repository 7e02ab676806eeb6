"""The commands that use a saved model. Each returns what goes to standard output."""

from argparse import Namespace
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import pandas as pd

from bayesglm import _api as api
from bayesglm.cli import output
from bayesglm.cli.destinations import check_destinations
from bayesglm.cli.files import check_outputs, column, given, read_data, write_report
from bayesglm.design.source import ROW_KEYWORDS
from bayesglm.models.one_model import OneModel
from bayesglm.models.regression import RegressionResults
from bayesglm.models.view import estimates_of


def _load(options: Namespace, default: str = "bma") -> RegressionResults:
    """The saved model or, of saved results, the one that --strategy names."""
    loaded: RegressionResults = api.load(options.model)
    if isinstance(loaded, api.BayesGLMResults):
        strategy = options.strategy or default
        return loaded if strategy == "bma" else getattr(loaded, strategy)
    if options.strategy is not None and (options.strategy != "bma" or isinstance(loaded, OneModel)):
        raise ValueError(
            f"{options.model} holds one model, or a recalibrated one, so --strategy does not "
            "apply. Leave it out."
        )
    return loaded


def _rows_for(
    model: RegressionResults, options: Namespace, has_outcomes: bool, text: Iterable[str] = ()
) -> pd.DataFrame:
    """The file, read with what the model knows of its columns. Any others in `text` stay text."""
    recipe = estimates_of(model).analysis.recipe
    variables = recipe.variables if has_outcomes else list(recipe.encoder.variables.values())
    used = {name for v in variables for name in v.expression.columns}
    used |= set(filter(None, recipe.keywords.values()))
    labels = {
        name: list(kind.categories)
        for v in variables
        for name, kind in v.expression.categories.items()
        if all(isinstance(level, str) for level in kind.categories)
    } | recipe.labels
    text, numeric = [name for name in text if name not in used], used - set(labels)
    return read_data(
        options, text, labels=labels, numeric=numeric, keep_empty_rows=not has_outcomes
    )


def predict(options: Namespace) -> str:
    """Print a row for each row of the file."""
    chosen = _load(options)
    data = _rows_for(chosen, options, has_outcomes=False, text=options.id)
    prediction = chosen.get_prediction(data, **given(options, "which", "horizon", "missing"))
    table = prediction.summary_frame() if options.intervals else prediction.predicted_mean
    if isinstance(table, pd.Series):
        table = table.to_frame(table.name or "prediction")
    table.columns = pd.Index(
        [" ".join(map(str, x)) if isinstance(x, tuple) else str(x) for x in table.columns]
    )
    is_labelled = not data.index.equals(pd.RangeIndex(len(data)))
    rows = pd.DataFrame({"row": data.index if is_labelled else range(1, len(data) + 1)})
    for name in set(options.id) & set(table.columns):
        raise ValueError(f"--id {name} has the name of a column of the output. Rename it.")
    parts = [*(column(data, name) for name in options.id), table] if options.id else [rows, table]
    frame = pd.concat([part.reset_index(drop=True) for part in parts], axis=1)
    return output.as_json(frame.to_dict("records")) if options.json else output.as_csv(frame)


def _to_score(options: Namespace) -> tuple[RegressionResults, pd.DataFrame, dict[str, Any]]:
    """The model, rows with outcomes, and the keywords that describe those."""
    check_outputs(options)
    model = _load(options)
    data = _rows_for(model, options, has_outcomes=True)
    keywords = {key: column(data, name) for key, name in given(options, *ROW_KEYWORDS).items()}
    return model, data, {**keywords, "missing": options.missing}


def evaluate(options: Namespace) -> str:
    """Print the model's performance on the file's rows."""
    model, data, keywords = _to_score(options)
    groups = None if options.groups is None else column(data, options.groups)
    found = model.evaluate(data, options.horizon, groups, **keywords)
    write_report(options, model, evaluations={Path(options.file).name: found})
    return output.as_json(output.of_evaluation(found)) if options.json else str(found.summary())


def recalibrate(options: Namespace) -> str:
    """Print the summary of the updated model."""
    model, data, keywords = _to_score(options)
    updated = model.recalibrate(data, slope=options.slope, **keywords)
    if options.save:
        updated.save(options.save)
    return (
        output.as_json(output.of_recalibrated(updated)) if options.json else str(updated.summary())
    )


def equation(options: Namespace) -> str:
    """Print the model written out."""
    if not isinstance(model := _load(options, "mpm"), OneModel):
        raise ValueError(
            "An average over models has no one equation. Use --strategy mpm or map, also to "
            "recalibrate, or save the model of fit --project."
        )
    keywords = given(options, "horizon", "digits", "pooled")
    return model.equation(options.language, **keywords).rstrip("\n")


def calculator(options: Namespace) -> str:
    """Write the page, and say so."""
    check_destinations({"The model": options.model}, {"the page": options.page})
    keywords = given(options, "horizon", "title", "description")
    api.calculator(_load(options), options.page, **keywords)
    return f"Wrote {options.page}."
