"""Records that Python and compiled code share, with typed arrays as fields.

Python sees a ctypes structure. Compiled code sees one pointer, so a call costs the same however many arrays a run has.
Indexing is as in C: no bounds, no negative indices, no reference counts. Every integer is read as an int64, which keeps
numba from promoting mixed signed and unsigned arithmetic to floats.
"""

import ctypes
import operator
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, ClassVar, Generic, TypeVar

import numpy as np
from llvmlite import ir
from numba import types
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    infer_getattr,
    intrinsic,
    lower_builtin,
    lower_getattr_generic,
    lower_setattr_generic,
    models,
    register_model,
    type_callable,
)
from numpy.typing import NDArray

Item = TypeVar("Item", int, float)
CACHE_LINE = 64
SLACK = 256
"""Zero bytes that follow every array, so that a kernel may read a whole vector at its last item."""


class Array(Generic[Item]):
    """The annotation of a field that points to items."""

    item: ClassVar[str]

    if TYPE_CHECKING:

        def __getitem__(self, index: int) -> Item: ...
        def __setitem__(self, index: int, value: Item) -> None: ...


class U8(Array[int]):
    item = "uint8"


class U16(Array[int]):
    item = "uint16"


class I32(Array[int]):
    item = "int32"


class U32(Array[int]):
    item = "uint32"


class I64(Array[int]):
    item = "int64"


class F64(Array[float]):
    item = "float64"


class Record(ctypes.Structure):
    """A subclass, decorated with `record`, lists its fields as annotations: int, float or a kind of `Array`."""

    items: ClassVar[dict[str, np.dtype[Any]]]
    numba_type: ClassVar[Any]

    def point(self, field: str, array: NDArray[Any]) -> None:
        """Make `field` refer to `array`, and keep that alive."""
        if array.dtype != self.items[field] or not array.flags.c_contiguous:
            raise TypeError(f"{field} needs a contiguous array of {self.items[field]}")
        setattr(self, field, array.ctypes.data)
        self.__dict__["_" + field] = array

    def allocate(self, **lengths: int) -> None:
        """Give each named field that many zeros, aligned to a cache line."""
        starts, size = [], 0
        for field, length in lengths.items():
            starts.append(size)
            size += (length * self.items[field].itemsize + SLACK + CACHE_LINE - 1) & -CACHE_LINE
        block = np.zeros(size + CACHE_LINE, np.uint8)
        base = (ctypes.addressof(ctypes.c_char.from_buffer(block.data)) + CACHE_LINE - 1) & -CACHE_LINE
        for field, start in zip(lengths, starts, strict=True):
            setattr(self, field, base + start)
        self.__dict__.setdefault("_blocks", []).append(block)

    @property
    def nbytes(self) -> int:
        """The memory that `allocate` has taken."""
        return sum(block.nbytes for block in self.__dict__.get("_blocks", ()))

    def view(self, field: str, length: int) -> NDArray[Any]:
        """The first items of an array field. The view is valid while the record lives."""
        item = self.items[field]
        memory: Any = (ctypes.c_char * (length * item.itemsize)).from_address(getattr(self, field))
        return np.frombuffer(memory, item)


R = TypeVar("R", bound=type[Record])


def record(cls: R) -> R:
    fields = dict(cls.__annotations__)
    cls._fields_ = [(name, ctypes.c_double if kind is float else ctypes.c_int64) for name, kind in fields.items()]
    cls.items = {name: np.dtype(kind.item) for name, kind in fields.items() if issubclass(kind, Array)}
    cls.numba_type = RecordType(cls.__name__, {name: numba_type(kind) for name, kind in fields.items()})
    return cls


def numba_type(annotation: type) -> Any:
    if issubclass(annotation, Record):
        return annotation.numba_type
    if issubclass(annotation, Array):
        return ArrayType(getattr(types, annotation.item))
    return types.float64 if annotation is float else types.int64


class ArrayType(types.Type):  # type: ignore[misc]
    def __init__(self, item: Any) -> None:
        self.item = item
        self.read_as = types.float64 if item == types.float64 else types.int64
        super().__init__(f"items_{item}")


class RecordType(types.Type):  # type: ignore[misc]
    def __init__(self, name: str, fields: dict[str, Any]) -> None:
        self.fields = fields
        super().__init__(f"record_{name}")


register_model(ArrayType)(models.OpaqueModel)
register_model(RecordType)(models.OpaqueModel)


def item_address(context: Any, builder: Any, kind: ArrayType, array: Any, index: Any) -> Any:
    return builder.gep(builder.bitcast(array, context.get_value_type(kind.item).as_pointer()), [index])


@type_callable(operator.getitem)
def _type_getitem(context: Any) -> Any:
    return lambda array, index: array.read_as if isinstance(array, ArrayType) else None


@type_callable(operator.setitem)
def _type_setitem(context: Any) -> Any:
    return lambda array, index, value: types.none if isinstance(array, ArrayType) else None


@lower_builtin(operator.getitem, ArrayType, types.Integer)
def _getitem(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    kind = signature.args[0]
    value = builder.load(item_address(context, builder, kind, *args))
    return context.cast(builder, value, kind.item, kind.read_as)


@lower_builtin(operator.setitem, ArrayType, types.Integer, types.Any)
def _setitem(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    kind = signature.args[0]
    value = context.cast(builder, args[2], signature.args[2], kind.item)
    builder.store(value, item_address(context, builder, kind, args[0], args[1]))
    return context.get_dummy_value()


@infer_getattr
class _Fields(AttributeTemplate):  # type: ignore[misc]
    key = RecordType

    def generic_resolve(self, kind: RecordType, field: str) -> Any:
        return kind.fields.get(field)


def _field_address(context: Any, builder: Any, kind: RecordType, pointer: Any, field: str) -> Any:
    word = ir.IntType(64)
    address = builder.gep(builder.bitcast(pointer, word.as_pointer()), [word(list(kind.fields).index(field))])
    return builder.bitcast(address, context.get_value_type(kind.fields[field]).as_pointer())


@lower_getattr_generic(RecordType)
def _getattr(context: Any, builder: Any, kind: RecordType, pointer: Any, field: str) -> Any:
    value = builder.load(_field_address(context, builder, kind, pointer, field))
    if isinstance(kind.fields[field], ArrayType):
        # Only Python sets array fields, so a loop need not read them again after each store.
        value.set_metadata("invariant.load", builder.module.add_metadata([]))
    return value


@lower_setattr_generic(RecordType)
def _setattr(context: Any, builder: Any, signature: Any, args: Any, field: str) -> None:
    kind, given = signature.args
    value = context.cast(builder, args[1], given, kind.fields[field])
    builder.store(value, _field_address(context, builder, kind, args[0], field))


def reinterpret_as(annotation: type[Array[int]]) -> Callable[[Array[int]], Array[int]]:
    """A compiled function that reads an array's memory as items of another width."""

    def reinterpret(typing: Any, array: Any) -> Any:
        return numba_type(annotation)(array), lambda context, builder, signature, args: args[0]

    return intrinsic(reinterpret)  # type: ignore[no-any-return]
