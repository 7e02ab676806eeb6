"""How kernels are compiled and cached."""

import hashlib
import sys
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from llvmlite import ir
from numba import types
from numba.core import cgutils, event
from numba.extending import intrinsic, register_jitable

_Function = TypeVar("_Function", bound=Callable[..., Any])

# Kernels allocate nothing, so they need no reference counts, which would cost more than a small
# fit does. Fast-math stays off: the solver relies on NaN to reject a step.
_OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy"}
_LOCK = threading.RLock()
_compiled: dict[Callable[..., Any], Any] = {}


def kernel(function: _Function) -> _Function:
    """Mark a function that only other compiled code calls."""
    return cast(_Function, register_jitable(no_cfunc_wrapper=True, **_OPTIONS)(function))


def inlined(function: _Function) -> _Function:
    """Mark a kernel whose call would cost as much as its body."""
    mark = register_jitable(no_cfunc_wrapper=True, forceinline=True, **_OPTIONS)
    return cast(_Function, mark(function))


def expanded(function: _Function) -> _Function:
    """Mark a kernel that is pasted into its callers, because it returns views of their arrays."""
    return cast(_Function, numba.njit(inline="always")(function))


def call(function: Callable[..., Any], *arguments: Any) -> Any:
    """Run `function` compiled and without the GIL.

    The first call fixes the arguments' types, so a slip in a later one is an error and not a
    silent second compilation.
    """

    def build(cache: bool) -> Any:
        signature = tuple(numba.typeof(argument) for argument in arguments)
        options = {"cache": cache, "nogil": True, "no_cfunc_wrapper": True, **_OPTIONS}
        return numba.njit([signature], **options)(function)

    return _compile_once(function, build)(*arguments)


class Interface:
    """A signature through which one compiled function calls another, by its address.

    Numba optimises a callee anew inside each of its callers. Across an interface each side is
    compiled once, and the callee can be chosen at run time. Every callee returns a float.
    """

    def __init__(self, *examples: Any) -> None:
        """Each example is a value of the argument's type, or the numba type itself."""
        kinds = [x if isinstance(x, types.Type) else numba.typeof(x) for x in examples]
        self._signature = types.float64(*kinds)

        def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
            values = cgutils.unpack_tuple(builder, arguments[1])
            c_type = ir.FunctionType(ir.DoubleType(), [value.type for value in values])
            return builder.call(builder.inttoptr(arguments[0], c_type.as_pointer()), values)

        def call_at(_: Any, address: Any, arguments: Any) -> Any:
            return types.float64(types.int64, types.Tuple(kinds)), generate

        #: In compiled code: call_at(address, (argument, ...)).
        self.call_at = intrinsic(call_at)

    def address(self, function: Callable[..., float]) -> int:
        """Compile `function` with this signature and return its address."""

        def build(cache: bool) -> Any:
            return numba.cfunc(self._signature, cache=cache, **_OPTIONS)(function)

        return int(_compile_once(function, build).address)


def _compile_once(function: Callable[..., Any], build: Callable[[bool], Any]) -> Any:
    with _LOCK:
        if function not in _compiled:
            # Numba names a cache file after the function, and notices a change to the function's
            # own source file only. The digest makes it notice a change to anything it calls.
            function.__qualname__ = f"{function.__name__}_{_source_digest(function)}"
            with event.install_listener("numba:compile", _NOTICE):
                try:
                    _compiled[function] = build(True)
                except RuntimeError as error:
                    if "cannot cache" not in str(error):
                        raise
                    _say("no folder can hold compiled code; set NUMBA_CACHE_DIR to one that can")
                    _compiled[function] = build(False)
        return _compiled[function]


def _source_digest(function: Callable[..., Any]) -> str:
    files = {*Path(__file__).parent.glob("*.py"), Path(function.__code__.co_filename)}
    return hashlib.sha256(b"".join(path.read_bytes() for path in sorted(files))).hexdigest()[:12]


def _say(message: str) -> None:
    print(f"bayesglm: {message}", file=sys.stderr, flush=True)


class _Notice(event.Listener):  # type: ignore[misc]
    """Explains the wait, once, when the cache has nothing to offer."""

    given = False

    def on_start(self, _: Any) -> None:
        if not self.given:
            self.given = True
            _say("compiling for this machine; this happens once and takes some seconds")

    def on_end(self, _: Any) -> None:
        pass


_NOTICE = _Notice()
