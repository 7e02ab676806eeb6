"""The kinds of model, by the name under which they are saved."""

from bayesglm.models.base import Model
from bayesglm.models.categories import Multinomial, Ordinal
from bayesglm.models.glm import BayesGLM
from bayesglm.models.survival import Cox

MODELS: dict[str, type[Model]] = {
    kind._kind: kind for kind in (BayesGLM, Cox, Ordinal, Multinomial)
}
