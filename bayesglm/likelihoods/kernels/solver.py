"""Minimise one model's deviance by safeguarded quasi-Newton and Newton steps.

With score s and inverse information V, the step is V s, and the Newton decrement s'V s estimates
how far the deviance still is above its minimum. The solver stops when the decrement is small and
subtracts it. It keeps V current by BFGS updates while that works well, and otherwise computes
the true information at every step.

Separation. The maximum is finite if some vector with the residuals' signs is orthogonal to the
columns. The residuals as a Newton step would leave them are orthogonal by construction, and keep
their signs if the step moves no linear predictor by much. No linear predictor moves by more than
the root of the decrement times the sum of their variances. So a small product proves a finite
maximum, and one that stays large while the decrement vanishes means separation.
"""

import math

from bayesglm._types import Floats
from bayesglm.likelihoods.kernels.algebra import (
    bfgs_update,
    combine,
    copy,
    dot,
    invert,
    multiply,
)
from bayesglm.likelihoods.kernels.compiler import inlined, kernel
from bayesglm.likelihoods.kernels.passes import ABSOLUTE_CURVATURE, OBSERVED_INFORMATION, SCORE_ONLY
from bayesglm.likelihoods.kernels.state import (
    GRADIENT,
    PREVIOUS_BETA,
    SCORE_CHANGE,
    SCRATCH,
    STEP,
    FitOptions,
    Problem,
    SolverState,
    Status,
    Workspace,
    call_evaluate,
)

_MAX_PASSES = 300
_MAX_BACKTRACKS = 30
#: A rejected step is halved so many times, and from then on cut to a tenth.
_HALVINGS = 3
#: A step must achieve this share of the fall that the decrement predicts (Armijo).
_SUFFICIENT_DECREASE = 0.2
#: A quasi-Newton step that does not cut the decrement to this share hands over to Newton's method.
_QUASI_NEWTON_RATE = 0.05
#: The deviance's error is the last decrement times the inverse's relative error. An inherited
#: inverse that no step has yet corrected is less sure, so it gets this share of the tolerance.
_UNCORRECTED_SHARE = 0.25
#: Within this factor of the tolerance, the next pass is likely to be the last. If the fit must end
#: on the true information, computing it then saves a pass.
_NEARLY_DONE = 1e3
#: The decrement is quadratic in the score, so it can be resolved down to about this share of the
#: deviance's rounding error.
_DECREMENT_RESOLUTION = 1e-12
#: A decrement times variance below this proves a finite maximum: no linear predictor moves by 0.01,
#: which leaves room for links whose curvature is up to 100 times their score.
_FINITE_PROOF = 1e-4
#: Without that proof, a decrement below this, in units of likelihood ratio, means separation. The
#: deviance is then about as close to its limit.
_SEPARATED_TOLERANCE = 1e-9
#: On the way to separation the information vanishes in several directions. This share of its trace,
#: a little above rounding error, keeps the inverse usable.
_RIDGE = 1e-14


@inlined
def _add_penalty(
    penalty: Floats, precision: float, fit: SolverState, score: Floats, derivatives: int
) -> float:
    value = 0.0
    for row in range(fit.facts.size):
        for position in range(fit.facts.size):
            entry = precision * penalty[fit.columns[row], fit.columns[position]]
            value += fit.beta[row] * entry * fit.beta[position]
            score[row] -= entry * fit.beta[position]
            if derivatives != SCORE_ONLY:
                fit.inverse[row, position] += entry
    return value


@inlined
def _predictor_variance(gram: Floats, fit: SolverState) -> float:
    """The sum over rows of the linear predictor's variance: trace(V X'X)."""
    value = 0.0
    for row in range(fit.facts.size):
        for position in range(fit.facts.size):
            value += fit.inverse[row, position] * gram[fit.columns[row], fit.columns[position]]
    return value


@kernel
def _objective(
    problem: Problem, precision: float, fit: SolverState, work: Workspace, derivatives: int
) -> float:
    gradient = work.vectors[GRADIENT]
    value: float = call_evaluate(
        problem.evaluate, (problem.rows, fit, work.lines, gradient, derivatives)
    )
    if precision > 0:
        value += _add_penalty(problem.penalty, precision, fit, gradient, derivatives)
    return value


def minimise(
    problem: Problem, options: FitOptions, fit: SolverState, work: Workspace, inherited: bool
) -> float:
    """Iterate from `fit.beta`, set the deviance and status, and return the variance inflation.

    `inherited` says that `fit.inverse` comes from a larger model that has a finite maximum. Then
    this model has one too, and the inverse is good enough to start with.
    """
    facts, size = fit.facts, fit.facts.size
    gradient, step = work.vectors[GRADIENT], work.vectors[STEP]
    previous_beta, score_change = work.vectors[PREVIOUS_BETA], work.vectors[SCORE_CHANGE]
    scratch, resolution = work.vectors[SCRATCH], _DECREMENT_RESOLUTION * problem.rounding_error
    tolerance = max(options.tolerance * problem.unit, resolution)
    check_separation = problem.separable and not inherited and options.precision == 0
    end_exactly = check_separation or options.exact_inverse
    has_inverse = inherited and facts.drift < problem.max_drift
    derivatives = SCORE_ONLY if has_inverse else OBSERVED_INFORMATION
    newton, inflation, stalls, backtracks = False, 1.0, 0, 0
    facts.status, facts.deviance = Status.FAILED.value, math.inf
    decrement, length, target = math.inf, 1.0, problem.max_deviance
    for count in range(_MAX_PASSES):
        deviance = _objective(problem, options.precision, fit, work, derivatives)
        if not deviance <= target + problem.rounding_error:
            # Line search: the step was too long.
            if count == 0 or backtracks == _MAX_BACKTRACKS:
                break
            length *= 0.5 if backtracks < _HALVINGS else 0.1
            derivatives, newton, backtracks = OBSERVED_INFORMATION, True, backtracks + 1
        else:
            # Bring the inverse information up to date, and find the next step.
            facts.deviance = deviance
            if derivatives != SCORE_ONLY:
                facts.drift = 0.0
                inflation = invert(fit.inverse, size, scratch, _RIDGE * check_separation)
                if inflation < 0:
                    if derivatives == ABSOLUTE_CURVATURE:
                        break
                    derivatives, newton = ABSOLUTE_CURVATURE, True
                    continue
            elif count > 0:
                combine(score_change, score_change, -1.0, gradient, size)
                bfgs_update(fit.inverse, size, step, score_change, scratch)
            multiply(step, fit.inverse, gradient, size)
            previous_decrement, decrement = decrement, dot(step, gradient, size)
            # Check convergence.
            may_end = derivatives == OBSERVED_INFORMATION or not (end_exactly or newton)
            share = _UNCORRECTED_SHARE if has_inverse and count == 0 else 1.0
            if abs(decrement) < share * tolerance and may_end:
                if inflation < math.inf and (
                    not check_separation
                    or decrement * _predictor_variance(problem.gram, fit) < _FINITE_PROOF
                ):
                    combine(fit.beta, fit.beta, 1.0, step, size)
                    facts.deviance, facts.status = deviance - decrement, Status.CONVERGED.value
                    break
                if not check_separation:
                    break
                newton = True
                stalls += decrement < _SEPARATED_TOLERANCE * problem.unit
                # While the information is regular, the proof gets one more step.
                if stalls > (inflation < math.inf):
                    facts.status = Status.SEPARATED.value
                    break
            # Choose what the next pass computes.
            newton = newton or not 0 < decrement < _QUASI_NEWTON_RATE * previous_decrement
            is_last = end_exactly and decrement < _NEARLY_DONE * tolerance
            derivatives = OBSERVED_INFORMATION if newton or is_last else SCORE_ONLY
            copy(previous_beta, fit.beta)
            copy(score_change, gradient)
            length, backtracks = 1.0, 0
        combine(fit.beta, previous_beta, length, step, size)
        target = facts.deviance - _SUFFICIENT_DECREASE * length * max(decrement, 0.0)
    return inflation
