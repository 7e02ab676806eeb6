"""A formula's text as a response, terms, offsets and strata."""

import ast
import itertools
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from bayesglm._messages import warn
from bayesglm.formula.expansion import OPERATORS, Term, expand
from bayesglm.formula.tokens import NAME, QUOTED, SPECIAL, Token, error_at

_TOKEN = re.compile(rf"{QUOTED}|{SPECIAL}|\*\*|{NAME}|\S")
_SUFFIX = re.compile(r"\s*[(\[]|\.\w[\w.]*")  # a call, a subscript or an attribute
_STRATA = "strata|strat"


@dataclass(frozen=True)
class Formula:
    """A response, terms and offsets. Each variable is the code that the user wrote for it."""

    response: str
    terms: tuple[Term, ...]
    offsets: tuple[str, ...] = ()
    #: The variables that only `.` brought in.
    implied: frozenset[str] = frozenset()
    strata: tuple[str, ...] = ()


def quote(column: str) -> str:
    """The code for a column, whatever its name."""
    return f"Q({column!r})" if "`" in column else f"`{column}`"


def label(code: str) -> str:
    """A variable's name in results: the inverse of `quote`, or else its code."""
    if "`" in code and re.fullmatch(rf"Q\(({QUOTED})\)", code) and code[2] != "`":
        return str(ast.literal_eval(code[2:-1]))
    return code[1:-1] if re.fullmatch("`[^`]*`", code) else code


def is_call(code: str, names: str) -> bool:
    """Whether a variable is a call of one of these functions, which are separated by bars."""
    return re.match(rf"(\w+:::?)?({names})\s*\(", code) is not None


def restricted_sides(code: str) -> list[str]:
    """The two variables of `a %ia% b`; none for any other variable."""
    tokens = list(_pieces(code, 0)) if "%ia%" in code else []
    return [tokens[0].text, tokens[2].text] if len(tokens) == 3 else []


def parse(
    text: str,
    identity: Callable[[str], str],
    others: Callable[[Sequence[str]], list[str]],
    nests: bool = True,
) -> Formula:
    """Parse a formula.

    `identity` maps all spellings of one variable to the same string. `others` lists the columns
    that `.` stands for, given the code of the response, offsets and strata. Without `nests`,
    `%in%` between terms is a colon, as it was in format 1.
    """
    response, tokens = _sides(text)
    if not nests:
        tokens = [token._replace(text=":") if token.text == "%in%" else token for token in tokens]
    written = [token.text for token in tokens if token.kind == "variable" and token.text != "."]
    offsets, strata = ([c for c in written if is_call(c, name)] for name in ("offset", _STRATA))
    has_dot = any(token.text == "." for token in tokens)
    dot = others([response, *offsets, *strata]) if has_dot else []
    spelling: dict[str, str] = {}
    for code in [*written, *dot]:
        spelling.setdefault(identity(code), code)

    def variables(token: str) -> list[str]:
        return [spelling[identity(code)] for code in (dot if token == "." else [token])]

    terms, has_intercept = expand(text, tokens, variables)
    for term in terms:
        _check_interaction(term)
        if identity(response) in map(identity, term):
            raise ValueError(f"The response {response} is also a predictor. Remove it there.")
    if len(strata := [term[0] for term in terms if term[0] in strata]) > 1:
        raise ValueError("There can be one strata() only. Write strata(a, b) to cross variables.")
    if not has_intercept:
        raise ValueError(
            "The formula has no intercept, but Bayes factors are measured from the model with an "
            "intercept alone. Remove the '- 1' or '0 +'."
        )
    return Formula(
        response,
        tuple(term for term in terms if term[0] not in offsets + strata),
        tuple(term[0] for term in terms if term[0] in offsets),
        frozenset(spelling.values()) - set(written),
        tuple(strata),
    )


def _check_interaction(term: Term) -> None:
    for code in term:
        sides = restricted_sides(code)
        alone = [each for each in sides or [code] if is_call(each, f"offset|fp|{_STRATA}")]
        if (len(term) > 1 and (alone or sides)) or (alone and sides):
            raise ValueError(
                f"Interactions with {(alone or [code])[0]}, as in {':'.join(term)}, are not "
                "supported. Add it with +."
            )


def split_term(name: str) -> list[str]:
    """The variables in a term's name; none if it is not just variables and colons."""
    tokens = _tokens(name, 0)
    is_term = all(token.kind == "variable" or token.text == ":" for token in tokens)
    return [token.text for token in tokens if token.kind == "variable" and is_term]


def split_sum(text: str) -> list[str]:
    """The terms in a string such as 'a + b * (c + d)'. The intercept, '1', is none."""

    def split(text: str, operator: str) -> list[str]:
        tokens = _tokens(text, 0)
        depths = itertools.accumulate((t.text == "(") - (t.text == ")") for t in tokens)
        outer = (t for t, depth in zip(tokens, depths, strict=True) if not depth)
        cuts = [-1, *(t.start for t in outer if t.text == operator), len(text)]
        return [text[start + 1 : end].strip() for start, end in itertools.pairwise(cuts)]

    def terms(factor: str) -> list[str]:
        is_group = factor.startswith("(") and len(split(factor, ":")) == 1 and factor.endswith(")")
        return split_sum(factor[1:-1]) if is_group else [factor]

    products = [split(part, "*") for part in split(text, "+") if part not in ("", "1")]
    return [
        ":".join(parts)
        for factors in products
        for size in range(len(factors))
        for some in itertools.combinations(factors, size + 1)
        for parts in itertools.product(*map(terms, some))
    ]


def _sides(text: str) -> tuple[str, list[Token]]:
    tilde = next((found.start() for found in _TOKEN.finditer(text) if found[0] == "~"), None)
    if tilde is None or not text[:tilde].strip():
        raise ValueError(f"The formula {text!r} has no response. Write it like 'y ~ x1 + x2'.")
    if any(token.text == "+" for token in _tokens(text[:tilde], 0)):
        raise ValueError(
            f"The response {text[:tilde].strip()!r} is ambiguous. Write cbind(events, non_events) "
            "for binomial counts, or I(a + b) for a sum."
        )
    tokens = _tokens(text, tilde + 1)
    if not tokens:
        raise ValueError("The formula has no right-hand side. Write 'y ~ .' for all columns.")
    for before, token in itertools.pairwise([Token("operator", "+", 0), *tokens]):
        if token.kind == "operator" and token.text not in (*OPERATORS, "(", ")"):
            remedy = {
                "|": "Random effects are not supported.",
                "%ia%": "It joins two variables, as in rcs(a, 3) %ia% rcs(b, 3).",
                "$": "Name the column alone; it is looked up in the data.",
            }.get(
                token.text,
                "Put arithmetic and comparisons inside I(...), and odd names in backticks.",
            )
            raise error_at(text, token.start, f"{token.text!r} is not a formula operator. {remedy}")
        if token.kind == "variable" and before.kind != "operator":
            raise error_at(
                text, token.start, "An operator is missing. Put a name with spaces in `backticks`."
            )
        if token.text in ("^", "**") and before.kind == "variable" and before.text != ".":
            warn(
                f"In a formula, {token.text} crosses terms, so it leaves {before.text} as it is. "
                f"For a square, write I({before.text}^2) or poly({before.text}, 2)."
            )
    return text[:tilde].strip(), tokens


def _tokens(text: str, start: int) -> list[Token]:
    """`_pieces`, with each restricted interaction as one variable."""
    tokens: list[Token] = []
    for token in _pieces(text, start):
        if len(tokens) > 1 and tokens[-1].text == "%ia%":
            left = tokens[-2]
            sides = (left, token)
            if all(x.kind == "variable" and x.text != "." and "%ia%" not in x.text for x in sides):
                tokens[-2:] = [left._replace(text=f"{left.text} %ia% {token.text}")]
                continue
        tokens.append(token)
    return tokens


def _pieces(text: str, start: int) -> Iterator[Token]:
    """Operators, whole numbers, and variables with all their brackets."""
    while found := _TOKEN.search(text, start):
        word, start = found[0], found.end()
        is_name = re.fullmatch(rf"`.+`|(?!\.?\d){NAME}", word, re.DOTALL) is not None
        while is_name and word != "." and (after := _SUFFIX.match(text, start)):
            start = after.end()
            if after[0][-1] in "([":
                start = _past_closing_bracket(text, start - 1)
        kind = "variable" if is_name else "number" if word.isdecimal() else "operator"
        yield Token(kind, text[found.start() : start], found.start())


def _past_closing_bracket(text: str, opening: int) -> int:
    depth = 0
    for found in _TOKEN.finditer(text, opening):
        depth += (found[0] in ("(", "[", "{")) - (found[0] in (")", "]", "}"))
        if depth == 0:
            return found.end()
    raise error_at(text, opening, "This bracket is never closed.")
