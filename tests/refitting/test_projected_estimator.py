"""The strategy "projected" of the scikit-learn estimators."""

import pickle

from helpers import assert_close, wide

import bayesglm as bg
from bayesglm.sklearn import BayesGLMClassifier


def test_it_predicts_and_selects_by_the_projection():
    data = wide(200, 5, [1.5, -1, 0.2])
    x, short = data.drop(columns="y"), bg.glm("y ~ .", data, "binomial").fit().project(draws=20)
    fitted = pickle.loads(pickle.dumps(BayesGLMClassifier(strategy="projected").fit(x, data.y)))
    assert_close(fitted.predict_proba(x)[:, 1], short.predict(), atol=1e-7)
    assert tuple(fitted.get_feature_names_out()) == short.terms == ("x0", "x1")
