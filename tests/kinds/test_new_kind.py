"""A kind of model added from outside, by the recipe in docs/contributing.md.

It is a Cox model's simplest relative: event times with a constant hazard. That is a Poisson
likelihood with the log time as an offset, so an ordinary GLM can check every number.
"""

import dataclasses
import pickle

import numpy as np
import pandas as pd
import pytest
from helpers import assert_close

import bayesglm as bg
from bayesglm.design.design import Response
from bayesglm.kinds import KINDS
from bayesglm.kinds.glm_scores import MeanScorer
from bayesglm.likelihoods.families import Family
from bayesglm.likelihoods.glm import GLMLikelihood
from bayesglm.models.base import Model, specify
from bayesglm.results.equation import InverseLink
from bayesglm.results.kind import Kind
from bayesglm.results.prediction import Prediction
from bayesglm.results.specification import ModelOptions


def as_counts(design):
    time, event = design.response.values.T
    response = Response(design.response.name, event[:, None], None)
    return dataclasses.replace(design, response=response, offset=design.offset + np.log(time))


class Rate(Prediction):
    @property
    def predicted_mean(self):
        return np.exp(self._linear_mean()).rename("rate")

    def summary_frame(self, alpha=0.05):
        return self._linear_frame(alpha)


class RateScorer(MeanScorer):
    def __init__(self, design):
        super().__init__(as_counts(design), Family.of("poisson"))
        self.time = design.response.values[:, 0]

    def __call__(self, predicted):
        return super().__call__(predicted * self.time)


@dataclasses.dataclass(frozen=True)
class Exponential(Kind):
    name, title, ratio_name = "exponential", "exponential survival models", "hazard ratio"

    time_unit: str = "year"

    def check_source(self, source):
        pass

    def likelihood(self, design, basis, scale):
        likelihood = GLMLikelihood(as_counts(design), basis, Family.of("poisson"), None)
        likelihood.design = design
        return likelihood

    def prediction(self, predictor, rows, which, horizon):
        return Rate(predictor, rows, which, horizon)

    def scorer(self, design):
        return RateScorer(design)

    def response_function(self, recipe):
        return InverseLink(f"rate per {self.time_unit}", "Log")

    @property
    def options(self):
        return {"time_unit": self.time_unit}

    def saved_fields(self):
        return self.options

    @classmethod
    def from_saved_fields(cls, fields):
        return cls(str(fields["time_unit"]))


@pytest.fixture
def model(data, monkeypatch):
    monkeypatch.setitem(KINDS, Exponential.name, Exponential)
    options = ModelOptions.of((), "drop", "strong")
    formula = "Surv(positive, y) ~ a + b + f"
    return Model(specify(Exponential("month"), formula, data, {}, None, options))


@pytest.mark.parametrize("search", ["exhaustive", "prune", "mcmc"])
def test_it_is_searched_and_averaged(model, data, search):
    ours = model.fit(search=search)
    theirs = bg.glm("y ~ a + b + f", data, "poisson", exposure="positive").fit(search=search)
    assert_close(ours.inclusion_probs, theirs.inclusion_probs, atol=1e-9)
    ours, theirs = ours.submodel("a + f"), theirs.submodel("a + f")
    assert_close(ours.ratios(), theirs.ratios(), rtol=1e-9)
    assert_close(ours.predict(data) * data.positive, theirs.predict(data), rtol=1e-9)
    assert_close(ours.score(data), theirs.score(data), atol=1e-9)


def test_it_is_saved_and_pickled(model, data, tmp_path):
    results = model.fit()
    results.save(tmp_path / "model")
    for copy in (bg.load(tmp_path / "model"), pickle.loads(pickle.dumps(results))):
        assert str(copy.summary()) == str(results.summary())
        pd.testing.assert_series_equal(copy.predict(data), results.predict(data))
    del KINDS[Exponential.name]
    with pytest.raises(ValueError, match="unknown kind of model, 'exponential'"):
        bg.load(tmp_path / "model")
    KINDS[Exponential.name] = Exponential


def test_it_is_validated_and_reported(model, data, tmp_path):
    study = bg.validate(model, "full", 3)
    poisson = bg.glm("y ~ a + b + f", data, "poisson", exposure="positive")
    assert_close(study.table, bg.validate(poisson, "full", 3).table, atol=1e-7)
    bg.report(model.fit(), tmp_path / "report.html", study)
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "We compared exponential survival models" in page
    assert "rate per month = exp(lp)" in page
