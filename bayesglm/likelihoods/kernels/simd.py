"""A numba type for one vector register of doubles.

Numba's own vectoriser gives up on `exp`, needs fast-math for sums, and is slow to compile. With
an explicit vector type the kernels say what is vectorised, and LLVM maps that onto whichever
instructions the processor has. Arithmetic operators work on vectors and broadcast numbers.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

from llvmlite import binding, ir
from numba import config, types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable


def _has_wide_registers() -> bool:
    features = config.CPU_FEATURES
    if features is None:
        features = binding.get_host_cpu_features().flatten()
    return "+avx512f" in features


#: Doubles in a vector. Arrays that are read by the vector are padded to a multiple of it.
LANES = 8 if _has_wide_registers() else 4
Vector: TypeAlias = Any

_DOUBLES = ir.VectorType(ir.DoubleType(), LANES)
_WORDS = ir.VectorType(ir.IntType(64), LANES)


class _VectorType(types.Type):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__(name=f"bayesglm.float64x{LANES}")


_VECTOR = _VectorType()


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _DOUBLES)


def _lane(index: int) -> Any:
    return ir.Constant(ir.IntType(32), index)


def _shuffle(builder: Any, vector: Any, lanes: list[int]) -> Any:
    pattern = ir.Constant(ir.VectorType(ir.IntType(32), LANES), lanes)
    return builder.shuffle_vector(vector, vector, pattern)


def _words(value: int) -> Any:
    return ir.Constant(_WORDS, [value] * LANES)


def _lanewise(emit: Callable[..., Any]) -> Callable[..., Any]:
    """A code generator that broadcasts any numbers among the arguments and calls `emit`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vectors = []
        for value, kind in zip(arguments, signature.args, strict=True):
            if kind != _VECTOR:
                number = context.cast(builder, value, kind, types.float64)
                first = builder.insert_element(ir.Constant(_DOUBLES, None), number, _lane(0))
                value = _shuffle(builder, first, [0] * LANES)
            vectors.append(value)
        return emit(builder, *vectors)

    return generate


def _define_operator(operation: Any, instruction: str) -> None:
    def typer(left: Any, right: Any) -> Any:
        return _VECTOR if _VECTOR in (left, right) else None

    def emit(builder: Any, left: Any, right: Any) -> Any:
        # "contract" permits fused multiply-adds and nothing else of fast-math.
        return getattr(builder, instruction)(left, right, flags=["contract"])

    type_callable(operation)(lambda context: typer)
    for pair in ((_VECTOR, _VECTOR), (_VECTOR, types.Number), (types.Number, _VECTOR)):
        lower_builtin(operation, *pair)(_lanewise(emit))


for _operation, _instruction in (
    (operator.add, "fadd"),
    (operator.iadd, "fadd"),
    (operator.sub, "fsub"),
    (operator.mul, "fmul"),
    (operator.imul, "fmul"),
    (operator.truediv, "fdiv"),
):
    _define_operator(_operation, _instruction)


def _llvm_function(name: str) -> Callable[..., Any]:
    def emit(builder: Any, vector: Any) -> Any:
        kind = ir.FunctionType(_DOUBLES, [_DOUBLES])
        function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{LANES}f64")
        return builder.call(function, [vector])

    return _lanewise(emit)


def _pointer_to(context: Any, builder: Any, kind: Any, memory: Any) -> Any:
    """The LLVM pointer to the first element of an array or C pointer."""
    if isinstance(kind, types.CPointer):
        return memory
    return context.make_array(kind)(context, builder, memory).data


def _vector_at(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    first = _pointer_to(context, builder, signature.args[0], arguments[0])
    return builder.bitcast(builder.gep(first, [arguments[1]]), _DOUBLES.as_pointer())


@intrinsic
def pointer(_: Any, array: Any) -> Any:
    """A C pointer to a contiguous array."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _pointer_to(context, builder, signature.args[0], arguments[0])

    return types.CPointer(array.dtype)(array), generate


@intrinsic
def load(_: Any, memory: Any, index: Any) -> Any:
    """The vector that starts at element `index` of contiguous memory."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_vector_at(context, builder, signature, arguments), align=8)

    return _VECTOR(memory, types.intp), generate


@intrinsic
def store(_: Any, memory: Any, index: Any, vector: Any) -> Any:
    """Write a vector from element `index` on."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[2], _vector_at(context, builder, signature, arguments), align=8)

    return types.void(memory, types.intp, _VECTOR), generate


@intrinsic
def broadcast(_: Any, number: Any) -> Any:
    """A vector with `number` in every lane."""
    return _VECTOR(number), _lanewise(lambda builder, vector: vector)


@intrinsic
def total(_: Any, vector: Any) -> Any:
    """The sum of the lanes."""

    def emit(builder: Any, partial: Any) -> Any:
        distance = LANES // 2
        while distance:
            partners = [lane ^ distance for lane in range(LANES)]
            partial = builder.fadd(partial, _shuffle(builder, partial, partners))
            distance //= 2
        return builder.extract_element(partial, _lane(0))

    return types.float64(vector), _lanewise(emit)


@intrinsic
def add_totals(_: Any, memory: Any, index: Any, a: Any, b: Any, c: Any, d: Any) -> Any:
    """Add the totals of four vectors to four adjacent elements, sharing the shuffles."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        def add_neighbours(left: Any, right: Any) -> Any:
            count = left.type.count // 2 if right is None else left.type.count
            kind, other = ir.VectorType(ir.IntType(32), count), left if right is None else right
            even, odd = (ir.Constant(kind, list(range(k, 2 * count, 2))) for k in (0, 1))
            return builder.fadd(*(builder.shuffle_vector(left, other, k) for k in (even, odd)))

        sums = add_neighbours(add_neighbours(*arguments[2:4]), add_neighbours(*arguments[4:]))
        if LANES == 8:
            sums = add_neighbours(sums, None)
        target = _vector_at(context, builder, signature, arguments)
        target = builder.bitcast(target, sums.type.as_pointer())
        builder.store(builder.fadd(builder.load(target, align=8), sums), target, align=8)

    return types.void(memory, types.intp, a, b, c, d), generate


@intrinsic
def if_less(_: Any, left: Any, right: Any, then: Any, otherwise: Any) -> Any:
    """`then` where left < right, and `otherwise` elsewhere, NaNs included."""

    def emit(builder: Any, a: Any, b: Any, yes: Any, no: Any) -> Any:
        return builder.select(builder.fcmp_ordered("<", a, b), yes, no)

    return _VECTOR(left, right, then, otherwise), _lanewise(emit)


@intrinsic
def absolute(_: Any, vector: Any) -> Any:
    """Absolute values."""
    return _VECTOR(vector), _llvm_function("fabs")


@intrinsic
def sqrt(_: Any, vector: Any) -> Any:
    """Square roots; NaN for negative lanes."""
    return _VECTOR(vector), _llvm_function("sqrt")


@intrinsic
def low_bits_as_exponent(_: Any, vector: Any) -> Any:
    """Shift each lane's bits so that the lowest become the exponent field of a double."""

    def emit(builder: Any, value: Any) -> Any:
        return builder.bitcast(builder.shl(builder.bitcast(value, _WORDS), _words(52)), _DOUBLES)

    return _VECTOR(vector), _lanewise(emit)


@intrinsic
def exponent_as_low_bits(_: Any, vector: Any) -> Any:
    """2**52 plus the exponent field of each positive lane."""

    def emit(builder: Any, value: Any) -> Any:
        field = builder.lshr(builder.bitcast(value, _WORDS), _words(52))
        return builder.bitcast(builder.or_(field, _words((1023 + 52) << 52)), _DOUBLES)

    return _VECTOR(vector), _lanewise(emit)


def polynomial(coefficients: Any) -> Any:
    """A compiled function that evaluates this polynomial, given from the constant term up."""

    def emit(builder: Any, x: Any) -> Any:
        def horner(terms: Any, variable: Any) -> Any:
            value = ir.Constant(_DOUBLES, [float(terms[-1])] * LANES)
            for term in terms[-2::-1]:
                product = builder.fmul(value, variable, flags=["contract"])
                constant = ir.Constant(_DOUBLES, [float(term)] * LANES)
                value = builder.fadd(product, constant, flags=["contract"])
            return value

        # The even and the odd terms form two chains that the processor runs side by side.
        square = builder.fmul(x, x)
        odd = builder.fmul(horner(coefficients[1::2], square), x, flags=["contract"])
        return builder.fadd(odd, horner(coefficients[::2], square), flags=["contract"])

    def evaluate(_: Any, x: Any) -> Any:
        return _VECTOR(x), _lanewise(emit)

    return intrinsic(evaluate)
