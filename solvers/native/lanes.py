"""512 bits as one value. LLVM maps it to whatever vector registers the CPU has."""

import functools
import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.core.registry import cpu_target
from numba.extending import lower_builtin, models, register_model, type_callable

from solvers.native.bits import WORD, instruction, llvm

WORDS = 8
_VECTOR = ir.VectorType(WORD, WORDS)


class _LanesType(types.Type):  # type: ignore[misc]
    pass


_LANES = _LanesType("lanes")
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def _define(operation: Any, method: str) -> None:
    type_callable(operation)(lambda context: lambda a, b: _LANES if a == b == _LANES else None)
    lower_builtin(operation, _LANES, _LANES)(lambda context, builder, signature, args: getattr(builder, method)(*args))


_define(operator.and_, "and_")
_define(operator.or_, "or_")
_define(operator.xor, "xor")
_define(operator.add, "add")


@instruction(_LANES)
def load(builder: Any, address: Any) -> Any:
    return builder.load(builder.bitcast(address, _VECTOR.as_pointer()), align=8)


@instruction(types.none)
def store(builder: Any, address: Any, lanes: Any) -> None:
    builder.store(lanes, builder.bitcast(address, _VECTOR.as_pointer()), align=8)


@instruction(_LANES)
def repeat(builder: Any, word: Any) -> Any:
    first = builder.insert_element(_VECTOR(None), word, WORD(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), WORDS)(None))


@instruction(_LANES)
def popcounts(builder: Any, lanes: Any) -> Any:
    return llvm(builder, f"ctpop.v{WORDS}i64", _VECTOR, lanes)


@instruction(types.int64)
def total(builder: Any, lanes: Any) -> Any:
    return llvm(builder, f"vector.reduce.add.v{WORDS}i64", WORD, lanes)


@instruction(types.int64)
def nonzero_words(builder: Any, lanes: Any) -> Any:
    """A bit for each word, set where it is not zero."""
    return builder.zext(builder.bitcast(builder.icmp_unsigned("!=", lanes, _VECTOR(None)), ir.IntType(WORDS)), WORD)


@functools.cache
def popcount_cost() -> float:
    """Roughly how many times longer a loop over `popcounts` takes on this CPU than where that is one instruction."""
    triple, _, features = cpu_target.target_context.codegen().magic_tuple()
    if "+avx512vpopcntdq" in features:
        return 1
    return 1.6 if "+avx2" in features or triple.startswith(("aarch64", "arm64")) else 4
