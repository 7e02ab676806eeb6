"""Warn about columns that the data cannot support."""

from bayesglm._messages import listing, warn
from bayesglm.design.basis import Basis
from bayesglm.design.terms import Encoder


def warn_about_rank(encoder: Encoder, basis: Basis, n_observations: float) -> None:
    """Name the columns that add nothing."""
    names, n_columns = encoder.column_names, len(basis.term_of)
    n_columns -= sum(len(t.columns) - len(t.forms[-1].columns) for t in encoder.terms if t.forms)
    constant = [term.name for term in encoder.terms if not term.columns]
    constant += [names[d.column] for d in basis.dependencies if d.is_redundant and not d.others]
    if constant:
        warn(
            f"Constant in the rows analysed, and left out of every model: {listing(constant)}. "
            "Remove such columns, or merge the levels behind them."
        )
    if n_columns >= n_observations:
        return  # every further column is then collinear, and `fit` limits the models' size
    if collinear := [d for d in basis.dependencies if d.others]:
        shown = "; ".join(
            f"{names[d.column]!r} with {listing((names[j] for j in d.others), limit=5)}"
            for d in collinear[:5]
        )
        rest = f"; and {len(collinear) - 5} more" if len(collinear) > 5 else ""
        warn(
            f"Collinear columns: {shown}{rest}. A model that holds them all cannot tell their "
            "effects apart, and the terms share their evidence. Remove one."
        )
