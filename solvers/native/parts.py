"""Compiles the parts of a solver one by one, so that each is compiled once whatever it is combined with."""

import contextlib
import ctypes
import functools
import hashlib
import pickle
import threading
from collections.abc import Callable
from pathlib import Path
from types import FunctionType
from typing import Any, TypeVar

from llvmlite import ir
from numba import cfunc, njit, types
from numba.core.caching import FunctionCache
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target
from numba.core.runtime import rtsys
from numba.extending import intrinsic

from solvers.native.records import Record, numba_type

F = TypeVar("F", bound=Callable[..., Any])
_OPTIONS = {"error_model": "numpy"}
_C_FUNCTION = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_int64, ctypes.c_int64)
_COMPILING = threading.Lock()


def inline(function: F) -> F:
    """Compile `function` into the parts that call it. Python cannot call it."""
    return njit(forceinline=True, no_cpython_wrapper=True, no_cfunc_wrapper=True, **_OPTIONS)(function)  # type: ignore[no-any-return]


class Part:
    """A C function of a record and one more argument that returns an integer, compiled on first use.

    `variant` must tell apart the parts made from one closure, since it names the entry in the cache on disk.
    """

    def __init__(self, function: Callable[[Any, Any], int], variant: str = "") -> None:
        self._function = function
        self._name = f"{function.__module__}.{function.__name__}.{variant}".replace(".", "_")
        self._code: tuple[int, object] | None = None  # the address, and what owns the memory there

    @functools.cached_property
    def address(self) -> int:
        """What `call` takes in compiled code."""
        with _COMPILING:
            self._code = self._code or _compile(self._function, self._name)
        return self._code[0]

    @functools.cached_property
    def _callable(self) -> Callable[[int, int], int]:
        return _C_FUNCTION(self.address)

    def prepare(self) -> None:
        """Compile now, so that a later call can be timed."""
        self._callable  # noqa: B018

    def __call__(self, first: Record, second: Record | int = 0) -> int:
        """Run the part without the GIL."""
        return self._callable(ctypes.addressof(first), second if isinstance(second, int) else ctypes.addressof(second))


def _entry(first: Any, second: Any) -> Any:
    return body(first, second)  # type: ignore[name-defined]  # noqa: F821


def _compile(function: Callable[[Any, Any], int], name: str) -> tuple[int, object]:
    # numba keys its cache by a function's name, file and closure. It would miss edits to the files that a part inlines,
    # and never find a closure over compiled functions again. So the cached function is a copy of `_entry`, with no
    # closure and with a digest of the sources in its name.
    entry = FunctionType(_entry.__code__, {"__name__": __name__, "body": njit(inline="always")(function)})
    entry.__qualname__ = f"{name}_{_digest(Path(function.__code__.co_filename))}"
    first, second, _ = function.__annotations__.values()
    signature = types.int64(numba_type(first), numba_type(second))
    with contextlib.suppress(Exception):  # Only a short cut: cfunc finds the same entry.
        return _load_cached(entry, signature)
    try:
        compiled = cfunc(signature, cache=True, **_OPTIONS)(entry)
    except (RuntimeError, OSError, EOFError, pickle.UnpicklingError):  # The cache has no folder, or is full or damaged.
        compiled = cfunc(signature, **_OPTIONS)(entry)
    return compiled.address, compiled


class _LoadingContext:
    """numba's context, except that it does not import all of the compiler, which would double the time to start."""

    def __getattr__(self, name: str) -> Any:
        return getattr(cpu_target.target_context, name)

    def refresh(self) -> None:
        rtsys.initialize(cpu_target.target_context)


def _load_cached(entry: FunctionType, signature: Any) -> tuple[int, object]:
    with global_compiler_lock:
        result = FunctionCache(entry).load_overload(signature, _LoadingContext())
        if result is None:
            raise LookupError(entry.__qualname__)
        return result.library.get_pointer_to_function(result.fndesc.llvm_cfunc_wrapper_name), result


@functools.cache
def _digest(own_file: Path) -> str:
    """Of the sources and the type of CPU: numba numbers its files without a lock, so two types could take one name."""
    package = Path(__file__).parents[1]
    folders = ("native", "engine", "kernels", "picks", "starts")
    files = {own_file, *(file for folder in folders for file in (package / folder).glob("*.py"))}
    sources = b"".join(file.read_bytes() for file in sorted(files) if file.is_file())
    return hashlib.sha256(sources + ascii(cpu_target.target_context.codegen().magic_tuple()).encode()).hexdigest()[:12]


def _call(typing: Any, address: Any, first: Any, second: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        kind = ir.FunctionType(ir.IntType(64), [args[1].type, args[2].type])
        return builder.call(builder.inttoptr(args[0], kind.as_pointer()), args[1:])

    return types.int64(address, first, second), generate


call: Callable[[int, Record | int, Record | int], int] = intrinsic(_call)
"""Call the part at an address from compiled code."""
