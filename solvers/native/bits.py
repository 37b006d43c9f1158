"""Machine operations that numba lacks, in portable LLVM: each compiles for any 64-bit little-endian CPU."""

import functools
import inspect
import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core.cgutils import get_or_insert_function, unpack_tuple
from numba.extending import intrinsic

from solvers.native.records import Array, item_address

BIT, BYTE, HALF, WORD, WIDE = (ir.IntType(width) for width in (1, 8, 32, 64, 128))
ROW = 32
"""How many bytes `zero_bytes` looks at."""


def instruction(result: Any) -> Callable[[Callable[..., Any]], Callable[..., int]]:
    """Make `emit(builder, *values)` callable from compiled code. An array and its index arrive as an address."""

    def decorate(emit: Callable[..., Any]) -> Callable[..., int]:
        def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            values = list(args)
            if hasattr(signature.args[0], "item"):
                values[:2] = [item_address(context, builder, signature.args[0], *args[:2])]
            value = emit(builder, *values)
            return context.get_dummy_value() if result is types.none else value

        typers: list[Callable[..., Any]] = [
            lambda typing, a: (result(a), generate),
            lambda typing, a, b: (result(a, b), generate),
            lambda typing, a, b, c: (result(a, b, c), generate),
        ]
        names = list(inspect.signature(emit).parameters)[1:]
        typer = typers[len(names) - 1 + (names[0] == "address")]
        typer.__name__, typer.__doc__ = emit.__name__, emit.__doc__
        return intrinsic(typer)  # type: ignore[no-any-return]

    return decorate


def llvm(builder: Any, name: str, result: Any, *args: Any) -> Any:
    kind = ir.FunctionType(result, [arg.type for arg in args])
    return builder.call(get_or_insert_function(builder.module, kind, f"llvm.{name}"), args)


@instruction(types.int64)
def random_bits(builder: Any, counter: Any) -> Any:
    """The 64 bits at position `counter` of Wang Yi's wyrand stream."""
    state = builder.mul(counter, WORD(0xA0761D6478BD642F))
    product = builder.mul(builder.zext(state, WIDE), builder.zext(builder.xor(state, WORD(0xE7037ED1A0B428DB)), WIDE))
    return builder.trunc(builder.xor(product, builder.lshr(product, WIDE(64))), WORD)


@instruction(types.int64)
def scramble(builder: Any, bits: Any) -> Any:
    """A step of a multiplicative generator: a cheap way to a few more random numbers, in the high half only."""
    return builder.mul(bits, WORD(0xD1342543DE82EF95))


@instruction(types.int64)
def high(builder: Any, bits: Any) -> Any:
    return builder.lshr(bits, WORD(32))


@instruction(types.int64)
def low(builder: Any, bits: Any) -> Any:
    return builder.and_(bits, WORD(0xFFFFFFFF))


@instruction(types.int64)
def popcount(builder: Any, bits: Any) -> Any:
    return builder.ctpop(bits)


@instruction(types.int64)
def lowest_bit(builder: Any, bits: Any) -> Any:
    """The position of the lowest set bit, or 64."""
    return builder.cttz(bits, BIT(0))


@instruction(types.int64)
def without_lowest_bit(builder: Any, bits: Any) -> Any:
    return builder.and_(bits, builder.sub(bits, WORD(1)))


@instruction(types.int64)
def choose(builder: Any, condition: Any, yes: Any, no: Any) -> Any:
    """`yes if condition else no`, for a condition that a branch predictor would get wrong."""
    value = builder.select(condition, yes, no)
    value.set_metadata("unpredictable", builder.module.add_metadata([]))
    return value


@instruction(types.int64)
def opaque(builder: Any, value: Any) -> Any:
    """The value, hidden from the optimiser.

    A loop whose counter passes through here is neither unrolled nor vectorised. For a few rounds of varying number,
    either would add branches that the CPU mispredicts.
    """
    return builder.asm(ir.FunctionType(WORD, [WORD]), "", "=r,0", [value], side_effect=False)


@instruction(types.none)
def prefetch(builder: Any, address: Any) -> None:
    llvm(builder, "prefetch.p0", ir.VoidType(), builder.bitcast(address, BYTE.as_pointer()), HALF(0), HALF(3), HALF(1))


@instruction(types.int64)
def zero_bytes(builder: Any, address: Any) -> Any:
    """A bit for each of the `ROW` bytes from `array[index]` on, set where the byte is zero."""
    row = ir.VectorType(BYTE, ROW)
    values = builder.load(builder.bitcast(address, row.as_pointer()), align=1)
    return builder.zext(builder.bitcast(builder.icmp_unsigned("==", values, row(None)), ir.IntType(ROW)), WORD)


@functools.cache
def block_reader(size: int) -> Callable[[Array[int], int], tuple[int, ...]]:
    """A compiled function for `array[at : at + size]` as a tuple.

    Many virtual machines forbid a load to overtake a store whose address is not yet known. A loop that reads an index
    and stores through it then runs at one round per load latency. Reading a block of indices first avoids that.
    """

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        read = context.get_function(operator.getitem, types.int64(signature.args[0], types.int64))
        items = [read(builder, (args[0], builder.add(args[1], WORD(step)))) for step in range(size)]
        return context.make_tuple(builder, signature.return_type, items)

    return intrinsic(lambda typing, array, at: (types.UniTuple(types.int64, size)(array, types.int64), generate))  # type: ignore[no-any-return]


def _add_to_each(typing: Any, array: Any, indices: Any, change: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        before = []
        for index in unpack_tuple(builder, args[1]):
            address = item_address(context, builder, array, args[0], index)
            before.append(context.cast(builder, builder.load(address), array.item, types.int64))
            builder.store(context.cast(builder, builder.add(before[-1], args[2]), types.int64, array.item), address)
        return context.make_tuple(builder, indices, before)

    return indices(array, indices, types.int64), generate


add_to_each: Callable[[Array[int], tuple[int, ...], int], tuple[int, ...]] = intrinsic(_add_to_each)
"""Add to `array[i]` for each of the indices. Returns the items as they were."""
