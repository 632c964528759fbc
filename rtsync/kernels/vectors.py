"""Sixteen numbers at a time, for the hottest loops.

LLVM lays a vector out on whatever registers the machine has. So this code is vectorized everywhere,
whatever the optimizer makes of it, and needs no second loop for the remainder. No access is
checked: a buffer needs room for a whole vector beyond its last item.

Vectors take `abs`, `+`, `-`, `*` and comparisons, also with a number on the right. A comparison
gives a mask, which takes `&` and `|`. An array of several dimensions is indexed as if it were flat.
"""

# mypy: disable-error-code="untyped-decorator"

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

WIDTH = 16
Vector = Any
_Builtin = Callable[..., Any]
_INDEX = ir.IntType(32)


class _VectorType(types.Type):  # type: ignore[misc]
    def __init__(self, item: Any) -> None:
        self.item = item
        super().__init__(f"vector({item})")


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: _VectorType) -> None:
        item = manager.lookup(kind.item).get_value_type()
        super().__init__(manager, kind, ir.VectorType(item, WIDTH))


_SINGLES, _MASK = _VectorType(types.float32), _VectorType(types.boolean)


def _lanes(places: Any) -> Any:
    return ir.Constant(ir.VectorType(_INDEX, len(places)), list(places))


def _spread(builder: Any, value: Any) -> Any:
    one = builder.insert_element(ir.VectorType(value.type, WIDTH)(None), value, _INDEX(0))
    return builder.shuffle_vector(one, one, _lanes([0] * WIDTH))


def _as_vectors(context: Any, builder: Any, kinds: Any, values: Any, wanted: Any) -> list[Any]:
    return [
        value
        if kind == wanted
        else _spread(builder, context.cast(builder, value, kind, wanted.item))
        for kind, value in zip(kinds, values, strict=True)
    ]


def _call(builder: Any, name: str, *vectors: Any) -> Any:
    kind = vectors[0].type
    name = f"llvm.{name}.v{WIDTH}{kind.element.intrinsic_name}"
    shape = ir.FunctionType(kind, [kind] * len(vectors))
    return builder.call(cgutils.get_or_insert_function(builder.module, shape, name), vectors)


def _address(context: Any, builder: Any, signature: Any, values: Any, count: int) -> Any:
    if signature.args[0].layout != "C":
        raise TypeError("Vectors need a contiguous array.")
    data = context.make_array(signature.args[0])(context, builder, values[0]).data
    vector = ir.VectorType(context.get_value_type(signature.args[0].dtype), count)
    return builder.bitcast(builder.gep(data, [values[1]]), vector.as_pointer())


def _define(operation: Any, build: _Builtin, result: Any = None) -> None:
    @type_callable(operation)
    def _(context: Any) -> _Builtin:
        return lambda a, b: (result or a) if isinstance(a, _VectorType) else None

    @lower_builtin(operation, _VectorType, _VectorType)
    @lower_builtin(operation, _VectorType, types.Number)
    def _(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kinds = signature.args
        return build(builder, *_as_vectors(context, builder, kinds, values, kinds[0]))


for _operation, _build in {
    operator.add: ir.IRBuilder.fadd,
    operator.iadd: ir.IRBuilder.fadd,
    operator.sub: ir.IRBuilder.fsub,
    operator.mul: ir.IRBuilder.fmul,
    operator.and_: ir.IRBuilder.and_,
    operator.or_: ir.IRBuilder.or_,
}.items():
    _define(_operation, _build)
for _operation, _sign in {
    operator.lt: "<",
    operator.le: "<=",
    operator.eq: "==",
    operator.ge: ">=",
    operator.gt: ">",
}.items():
    _define(_operation, lambda builder, a, b, sign=_sign: builder.fcmp_ordered(sign, a, b), _MASK)


@type_callable(abs)
def _type_abs(context: Any) -> _Builtin:
    return lambda a: a if isinstance(a, _VectorType) else None


@lower_builtin(abs, _VectorType)
def _build_abs(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return _call(builder, "fabs", *values)


@intrinsic
def lane(_: Any, vector: Any, index: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.extract_element(*values)

    return vector.item(vector, types.intp), build


@intrinsic
def zeros(_: Any) -> Any:
    return _SINGLES(), lambda *_: ir.VectorType(ir.FloatType(), WIDTH)(None)


@intrinsic
def load(_: Any, array: Any, first: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, signature, values, WIDTH), align=4)

    return _VectorType(array.dtype)(array, types.intp), build


@intrinsic(prefer_literal=True)
def load_every(_: Any, array: Any, first: Any, stride: Any) -> Any:
    """`array[first::stride]`, for a constant stride."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        count = WIDTH * stride.literal_value
        whole = builder.load(_address(context, builder, signature, values, count), align=4)
        return builder.shuffle_vector(whole, whole, _lanes(range(0, count, stride.literal_value)))

    return _VectorType(array.dtype)(array, types.intp, stride), build


@intrinsic
def store(_: Any, array: Any, first: Any, vector: Any) -> Any:
    """Round to the array's precision, if that is lower."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address = _address(context, builder, signature, values, WIDTH)
        kind = ir.VectorType(context.get_value_type(array.dtype), WIDTH)
        builder.store(builder.fptrunc(values[2], kind), address, align=4)

    return types.none(array, types.intp, vector), build


@intrinsic
def prefetch(_: Any, array: Any, index: Any) -> Any:
    """Have an item's cache line fetched meanwhile. The index may lie beyond the array."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address = builder.bitcast(
            _address(context, builder, signature, values, 1), cgutils.voidptr_t
        )
        shape = ir.FunctionType(ir.VoidType(), [address.type, _INDEX, _INDEX, _INDEX])
        function = cgutils.get_or_insert_function(builder.module, shape, "llvm.prefetch.p0")
        builder.call(function, [address, _INDEX(0), _INDEX(3), _INDEX(1)])  # data, to read and keep

    return types.none(array, types.intp), build


@intrinsic
def add_product(_: Any, total: Any, a: Any, b: Any) -> Any:
    """`total + a * b`, in one step where the machine can."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        start, *factors = _as_vectors(context, builder, signature.args, values, total)
        return _call(builder, "fmuladd", *factors, start)

    return total(total, a, b), build


@intrinsic
def where(_: Any, mask: Any, a: Any, b: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.select(values[0], *_as_vectors(context, builder, (a, b), values[1:], a))

    return a(mask, a, b), build


@intrinsic
def shifted(_: Any, before: Any, vector: Any) -> Any:
    """The vector one place later, beginning with the last item of the one before."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.shuffle_vector(*values, _lanes(range(WIDTH - 1, 2 * WIDTH - 1)))

    return vector(before, vector), build


@intrinsic
def leading(_: Any, count: Any) -> Any:
    """The mask of the first `count` lanes."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        limit = _spread(builder, builder.trunc(values[0], _INDEX))
        return builder.icmp_signed("<", _lanes(range(WIDTH)), limit)

    return _MASK(types.intp), build


@intrinsic
def bits(_: Any, mask: Any) -> Any:
    """A whole number with the first lane as its lowest bit."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.zext(builder.bitcast(values[0], ir.IntType(WIDTH)), cgutils.intp_t)

    return types.intp(mask), build


@intrinsic
def lowest_bit(_: Any, number: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.cttz(values[0], cgutils.false_bit)

    return types.intp(types.intp), build


@intrinsic
def count_of(_: Any, mask: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        packed = builder.bitcast(values[0], ir.IntType(WIDTH))
        return builder.ctpop(builder.zext(packed, cgutils.intp_t))

    return types.intp(mask), build


def _folding(combine: _Builtin) -> Any:
    """Half onto half: the order is the same on every machine."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector = values[0]
        while half := vector.type.count // 2:
            parts = (_lanes(range(first, first + half)) for first in (0, half))
            vector = combine(builder, *(builder.shuffle_vector(vector, vector, p) for p in parts))
        return builder.extract_element(vector, _INDEX(0))

    return intrinsic(lambda _, vector: (vector.item(vector), build))


sum_of = _folding(ir.IRBuilder.fadd)
highest_of = _folding(lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b))
