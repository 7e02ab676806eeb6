"""The inverse of each of statsmodels' links."""

import math
from collections.abc import Callable

from bayesglm.equations.tree import UNDEFINED, Node, all_of, call
from bayesglm.results.equation import InverseLink

_SHARE, _ANY = (0.0, 1.0), (-math.inf, math.inf)


def _exp(x: Node, sign: int = 1) -> Node:
    return call("exp", x if sign > 0 else call("negate", x))


def _power(lp: Node, power: float) -> Node:
    if abs(power) == 1:
        return lp if power == 1 else call("divide", 1, lp)
    return call("power", lp, 1 / power)


#: With each, the least and the greatest mean that it can give.
_INVERSES: dict[str, tuple[Callable[[Node, float], Node], tuple[float, float]]] = {
    "Logit": (lambda lp, _: call("plogis", lp), _SHARE),
    "Probit": (lambda lp, _: call("pnorm", lp), _SHARE),
    "CLogLog": (lambda lp, _: call("subtract", 1, _exp(_exp(lp), -1)), _SHARE),
    "LogLog": (lambda lp, _: _exp(_exp(lp, -1), -1), _SHARE),
    "Cauchy": (lambda lp, _: call("add", 0.5, call("divide", call("atan", lp), math.pi)), _SHARE),
    "Log": (lambda lp, _: _exp(lp), (0.0, math.inf)),
    "LogC": (lambda lp, _: call("subtract", 1, _exp(lp)), (-math.inf, 1.0)),
    "Power": (_power, _ANY),
    "NegativeBinomial": (
        lambda lp, alpha: call("divide", 1 / alpha, call("subtract", _exp(lp, -1), 1)),
        _ANY,
    ),
}


def is_root(link: InverseLink) -> bool:
    """Whether the linear predictor must be positive."""
    return link.link == "Power" and abs(link.setting) != 1


def inverse(link: InverseLink, lp: Node) -> Node:
    """The mean, whether or not the family allows it."""
    if link.link is None:
        raise ValueError(
            "A model with your own link cannot be written out. Use one of statsmodels' links."
        )
    return _INVERSES[link.link][0](lp, link.setting)


def valid_mean(link: InverseLink, lp: Node) -> Node:
    """The mean, which is undefined where `predict` gives NaN."""
    mean = inverse(link, lp)
    least, greatest = (0.0, math.inf) if is_root(link) else _INVERSES[str(link.link)][1]
    conditions = [
        *[call("greater", lp, 0)] * is_root(link),
        *[call("at_least", mean, link.low)] * (least < link.low),
        *[call("at_most", mean, link.high)] * (greatest > link.high),
    ]
    return call("choose", all_of(conditions), mean, UNDEFINED) if conditions else mean
