"""Read one variable's code into the tree, as `Expression.evaluate` reads it into numbers.

It walks the same rewritten syntax tree, so names, precedence and what each call has learned are
those of the model, in either dialect. What it does not know raises `Unwritable`.
"""

import ast
import operator
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from bayesglm.equations import tree
from bayesglm.equations.calls import Calls
from bayesglm.equations.cases import Cases
from bayesglm.equations.tree import Operation, Unwritable, call
from bayesglm.equations.values import Converter, Matrix, Number, Truth, varies
from bayesglm.formula.rewriting import Rewriter
from bayesglm.formula.scope import Scope
from bayesglm.formula.tokens import column_of

_Operators = dict[type, tuple[str, Callable[..., Any]]]
_ARITHMETIC: _Operators = {
    ast.Add: ("add", operator.add),
    ast.Sub: ("subtract", operator.sub),
    ast.Mult: ("multiply", operator.mul),
    ast.Div: ("divide", operator.truediv),
    ast.Pow: ("power", operator.pow),
    ast.Mod: ("remainder", operator.mod),
    ast.FloorDiv: ("quotient", operator.floordiv),
    ast.USub: ("negate", operator.neg),
    ast.UAdd: ("", operator.pos),
}
_COMPARISONS: _Operators = {
    ast.Eq: ("equal", operator.eq),
    ast.NotEq: ("unequal", operator.ne),
    ast.Lt: ("less", operator.lt),
    ast.LtE: ("at_most", operator.le),
    ast.Gt: ("greater", operator.gt),
    ast.GtE: ("at_least", operator.ge),
}
#: What a summary such as mean(x) has learned. Transformations learn other things.
_SUMMARY = (int, float, np.generic, np.ndarray, pd.Series)
_CONTAINERS: dict[type, Callable[..., Any]] = {ast.List: list, ast.Tuple: tuple, ast.Set: list}


class Reader:
    """Gives the value of a variable's code as one of the types of `values`."""

    def __init__(self, converter: Converter) -> None:
        expression = converter.variable.expression
        self.to, self.dialect, self.learned = converter, expression.dialect, expression.learned
        self.calls = Calls(converter)
        rewriter = Rewriter(Scope(expression.columns, expression.captured, self.dialect))
        source = self.dialect.translate(expression.code, expression.columns)
        self.body, self.names = rewriter.visit(source), rewriter.names

    def read(self, levels: Sequence[Any]) -> Any:
        """`levels` has those of the variable, or of all members of a group."""
        with np.errstate(all="ignore"):
            return self.visit(self.body, levels)

    def visit(self, node: ast.expr | None, levels: Sequence[Any] = ()) -> Any:
        """If the node is to be a factor, `levels` has the values that it may take."""
        if node is None:
            return None
        if (column := column_of(node)) is not None:
            return self.to.column(column)
        match node:
            case ast.Constant(value=value):
                return value
            case ast.Name(id=name):
                return self.names[name]
            case ast.List(elts=items) | ast.Tuple(elts=items) | ast.Set(elts=items):
                return _CONTAINERS[type(node)](map(self.visit, items))
            case ast.Slice(lower=lower, upper=upper, step=step):
                return slice(*map(self.visit, (lower, upper, step)))
            case ast.Attribute(value=owner, attr=name):
                if varies(value := self.visit(owner)):
                    raise Unwritable(f".{name}")
                return getattr(value, name)
            case ast.BinOp(left=left, op=kind, right=right) if type(kind) in _ARITHMETIC:
                return self._arithmetic(type(kind), self.visit(left), self.visit(right))
            case ast.UnaryOp(op=kind, operand=operand):
                return self._arithmetic(type(kind), self.visit(operand))
            case ast.Compare(left=left, ops=[kind], comparators=[right]) if (
                type(kind) in _COMPARISONS
            ):
                compare = _COMPARISONS[type(kind)][1]
                return self._operation(type(kind), compare, [self.visit(left), self.visit(right)])
            case ast.Subscript(value=value, slice=index):
                return self._subscript(self.visit(value), self.visit(index))
            case ast.Call(func=ast.Name(id="_call"), args=[ast.Constant(value=int(site)), *_]):
                return self._call(site, node, levels)
            case ast.Call(func=ast.Name(id=name), args=arguments):
                return self._bound(self.names[name], [self.visit(each) for each in arguments])
        raise Unwritable(f"Python's syntax for {type(getattr(node, 'op', node)).__name__}")

    def _arithmetic(self, kind: type, *operands: Any) -> Any:
        name, function = _ARITHMETIC[kind]
        if not varies(operands):
            return function(*operands)
        nodes = [self.to.number(each) for each in operands]
        if name == "add" and isinstance(nodes[0], Operation) and nodes[0].name == "add":
            nodes = [*nodes[0].operands, nodes[1]]  # so that a sum of many items is not deep
        return Number(call(name, *nodes) if name else nodes[0])

    def _bound(self, function: Callable[..., Any], operands: list[Any]) -> Any:
        """A call that the rewriter made of an operator."""
        if not varies(operands):
            return function(*operands)
        if function is self.dialect.operand:
            return operands[0]
        kind = next(key for key, each in self.dialect.operations.items() if each is function)
        return self._operation(kind, function, operands)

    def _operation(self, kind: type, function: Callable[..., Any], operands: list[Any]) -> Any:
        if not varies(operands):
            return function(*operands)
        operands = [self.to.typed(each) for each in operands]
        if kind in (ast.And, ast.Or, ast.Not):
            parts = [self.to.condition(each) for each in operands]
            joined = tree.all_of(parts) if kind is ast.And else tree.any_of(parts)
            return Truth(call("not", joined) if kind is ast.Not else joined)
        left, right = operands
        if kind in (ast.In, ast.NotIn) and varies(right):
            raise Unwritable("%in% with a column on its right")
        if kind is ast.Subscript:
            if varies(left):
                raise Unwritable("a subscript of columns")
            places = range(1, len(left) + 1)
            whole = Number(call("trunc", right.node)) if isinstance(right, Number) else right
            return self.calls.tabulated(function, [left, self.to.cases(whole, places)], {})
        if all(isinstance(x, Cases | Truth) or not varies(x) for x in operands):
            return self.calls.tabulated(function, operands, {})
        if kind in _COMPARISONS:
            return Truth(call(_COMPARISONS[kind][0], self.to.number(left), self.to.number(right)))
        choices = np.ravel(list(right) if isinstance(right, set) else right)
        if choices.dtype.kind not in "biuf" or not np.isfinite(choices).all():
            raise Unwritable("%in% with choices that are not all numbers")
        found = tree.one_of(self.to.number(left), choices.astype(float).tolist())
        return Truth(found if kind is ast.In else call("not", found))

    def _subscript(self, value: Any, index: Any) -> Any:
        """Python's, which counts from 0."""
        if not varies([value, index]):
            return value[index]
        is_column = isinstance(index, tuple) and len(index) == 2 and not varies(index)
        if isinstance(value, Matrix) and is_column and repr(index[0]) == repr(slice(None)):
            places = np.arange(len(value.columns))[index[1]]
            return Matrix([value.columns[k] for k in np.ravel(places)])
        raise Unwritable("a subscript")

    def _call(self, site: int, node: ast.Call, levels: Sequence[Any]) -> Any:
        callee, arguments = node.args[1], node.args[2:]
        if isinstance(self.learned.get(site), _SUMMARY):
            return self.learned[site]
        if any(each.arg is None for each in node.keywords):
            raise Unwritable("** in a call")
        if isinstance(callee, ast.Attribute) and varies(owner := self.visit(callee.value)):
            if node.keywords:
                raise Unwritable(f".{callee.attr}()")
            return self.calls.method(owner, callee.attr, [*map(self.visit, arguments)])
        function = self.visit(callee)
        inner = self.calls.levels_within(site, function, levels, len(arguments))
        args = [self.visit(each, own) for each, own in zip(arguments, inner, strict=False)]
        kwargs = {str(each.arg): self.visit(each.value, inner[0]) for each in node.keywords}
        return self.calls.apply(site, function, args, kwargs, inner)
