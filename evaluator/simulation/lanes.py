"""A numba type that holds one value for each of ``LANES`` replications, in vector registers.

LLVM splits the vectors to fit any processor, and every operation is exact IEEE arithmetic, so the
numbers are the same everywhere. A scalar operand stands for the same value in each lane.

An array is laid out by row, field and lane. One without the last axis holds a single replication, and the
same code then works on plain numbers.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

LANES = 8

Vector = Any
"""For annotations: a value that exists only inside compiled code."""
_Lowering = tuple[Any, Callable[..., Any]]


class _VectorType(types.Type):  # type: ignore[misc]
    def __init__(self, element: Any) -> None:
        self.element = element
        super().__init__(name=f"Lanes({element})")


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: _VectorType) -> None:
        super().__init__(manager, kind, ir.VectorType(manager.lookup(kind.element).get_value_type(), LANES))


_FLOATS, _WORDS, _MASK = _VectorType(types.float64), _VectorType(types.uint64), _VectorType(types.boolean)


def _as_vector(context: Any, builder: Any, value: Any, given: Any, wanted: Any) -> Any:
    if isinstance(given, _VectorType):
        return value
    if not isinstance(wanted, _VectorType):
        return context.cast(builder, value, given, wanted)
    blank = ir.Constant(context.get_value_type(wanted), None)
    first = builder.insert_element(
        blank, context.cast(builder, value, given, wanted.element), ir.Constant(ir.IntType(32), 0)
    )
    return builder.shuffle_vector(first, blank, ir.Constant(ir.VectorType(ir.IntType(32), LANES), None))


def _vector_among(*kinds: Any) -> Any:
    return next((kind for kind in kinds if isinstance(kind, _VectorType)), None)


def _define(function: Any, *, on_floats: str = "", on_bits: str = "", compares: str = "") -> None:
    """Makes a Python operator work on vectors, through the named methods of LLVM's builder."""

    @type_callable(function)  # type: ignore[untyped-decorator]
    def _typing(_: Any) -> Callable[[Any, Any], Any]:
        return lambda a, b: _vector_among(a, b) and (_MASK if compares else _vector_among(a, b))

    def lowering(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind = _vector_among(*signature.args)
        a, b = (
            _as_vector(context, builder, *pair, kind) for pair in zip(values, signature.args, strict=True)
        )
        if compares:
            return builder.fcmp_ordered(compares, a, b)
        return getattr(builder, on_floats if kind == _FLOATS else on_bits)(a, b)

    for operands in ((_VectorType, _VectorType), (_VectorType, types.Number), (types.Number, _VectorType)):
        lower_builtin(function, *operands)(lowering)


_define(operator.add, on_floats="fadd", on_bits="add")
_define(operator.sub, on_floats="fsub", on_bits="sub")
_define(operator.mul, on_floats="fmul", on_bits="mul")
_define(operator.truediv, on_floats="fdiv")
_define(operator.and_, on_bits="and_")
_define(operator.or_, on_bits="or_")
_define(operator.xor, on_bits="xor")
_define(operator.rshift, on_bits="lshr")
_define(operator.lshift, on_bits="shl")
_define(operator.lt, compares="<")
_define(operator.le, compares="<=")
_define(operator.gt, compares=">")
_define(operator.ge, compares=">=")
_define(operator.eq, compares="==")


def _held_by(array: Any) -> Any:
    return _VectorType(array.dtype) if array.ndim == 3 else array.dtype


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """Of ``array[row, field, 0]``, as a pointer to a whole vector."""
    kind = signature.args[0]
    array = context.make_array(kind)(context, builder, values[0])
    row, field = (context.cast(builder, values[k], signature.args[k], types.intp) for k in (1, 2))
    fields = cgutils.unpack_tuple(builder, array.shape)[1]
    vectors = builder.bitcast(array.data, context.get_value_type(_held_by(kind)).as_pointer())
    return builder.gep(vectors, [builder.add(builder.mul(row, fields), field)], inbounds=True)


@intrinsic  # type: ignore[untyped-decorator]
def load(_: Any, array: Any, row: Any, field: Any) -> _Lowering:
    """``array[row, field, :]`` of a C-contiguous array."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, signature, values), align=8)

    return _held_by(array)(array, row, field), build


@intrinsic  # type: ignore[untyped-decorator]
def store(_: Any, array: Any, row: Any, field: Any, value: Any) -> _Lowering:
    """``array[row, field, :] = value``."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> None:
        stored = _as_vector(context, builder, values[3], signature.args[3], _held_by(array))
        builder.store(stored, _address(context, builder, signature, values), align=8)

    return types.void(array, row, field, value), build


@intrinsic  # type: ignore[untyped-decorator]
def add_to(_: Any, array: Any, row: Any, field: Any, value: Any) -> _Lowering:
    """``array[row, field, :] += value``."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> None:
        address = _address(context, builder, signature, values)
        added = _as_vector(context, builder, values[3], signature.args[3], _held_by(array))
        builder.store(builder.fadd(builder.load(address, align=8), added), address, align=8)

    return types.void(array, row, field, value), build


@intrinsic  # type: ignore[untyped-decorator]
def gather(_: Any, array: Any, positions: Any) -> _Lowering:
    """``array.flat[positions]`` of a C-contiguous array of floats, for a vector of words or a scalar."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        data = context.make_array(array)(context, builder, values[0]).data
        if positions != _WORDS:
            return builder.load(builder.gep(data, [values[1]]))
        found = ir.Constant(context.get_value_type(_FLOATS), None)
        for lane in map(ir.IntType(32), range(LANES)):
            value = builder.load(builder.gep(data, [builder.extract_element(values[1], lane)]))
            found = builder.insert_element(found, value, lane)
        return found

    return (_FLOATS if positions == _WORDS else types.float64)(array, positions), build


@intrinsic  # type: ignore[untyped-decorator]
def everywhere(_: Any, value: Any) -> _Lowering:
    """A float in every lane."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _as_vector(context, builder, values[0], signature.args[0], _FLOATS)

    return _FLOATS(value), build


@intrinsic  # type: ignore[untyped-decorator]
def in_lanes_of(_: Any, array: Any, value: Any) -> _Lowering:
    """A number in as many lanes as the array has."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _as_vector(context, builder, values[1], signature.args[1], _held_by(array))

    return _held_by(array)(array, value), build


@intrinsic  # type: ignore[untyped-decorator]
def where(_: Any, mask: Any, yes: Any, no: Any) -> _Lowering:
    kind = _vector_among(yes, no) or _FLOATS
    if mask != _MASK:
        kind = types.uint64 if yes == types.uint64 else types.float64

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        choices = (_as_vector(context, builder, values[k], signature.args[k], kind) for k in (1, 2))
        return builder.select(values[0], *choices)

    return kind(mask, yes, no), build


def _extreme(comparison: str, a: Any, b: Any) -> _Lowering:
    kind = _vector_among(a, b) or types.float64

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        x, y = (_as_vector(context, builder, values[k], signature.args[k], kind) for k in (0, 1))
        return builder.select(builder.fcmp_ordered(comparison, x, y), x, y)

    return kind(a, b), build


@intrinsic  # type: ignore[untyped-decorator]
def smaller(_: Any, a: Any, b: Any) -> _Lowering:
    """``b`` where ``a`` is NaN."""
    return _extreme("<", a, b)


@intrinsic  # type: ignore[untyped-decorator]
def larger(_: Any, a: Any, b: Any) -> _Lowering:
    """``b`` where ``a`` is NaN."""
    return _extreme(">", a, b)


@intrinsic  # type: ignore[untyped-decorator]
def reinterpret(_: Any, vector: Any) -> _Lowering:
    """The bits of floats as 64-bit words, or the other way round. It takes a scalar too."""
    kind = {_FLOATS: _WORDS, _WORDS: _FLOATS, types.float64: types.uint64, types.uint64: types.float64}[
        vector
    ]

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.bitcast(values[0], context.get_value_type(kind))

    return kind(vector), build


@intrinsic  # type: ignore[untyped-decorator]
def lane_bits(_: Any, mask: Any) -> _Lowering:
    """An integer with one bit for each lane of the mask."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        bits = builder.bitcast(values[0], ir.IntType(LANES if mask == _MASK else 1))
        return builder.zext(bits, ir.IntType(64))

    return types.int64(mask), build


@intrinsic  # type: ignore[untyped-decorator]
def first_lane(_: Any, bits: Any) -> _Lowering:
    """The lowest lane that is set in ``bits``."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.cttz(values[0], ir.Constant(ir.IntType(1), 1))

    return types.uint64(types.int64), build
