"""Views of contiguous vectors that compile several times as fast as slices and ``view`` do.

They skip the handling of negative and excessive indices. Under ``NUMBA_BOUNDSCHECK``, and without
the compiler, they are checked, so the tests show that every caller stays in range.
"""

from typing import Any

import numba
from numba import types
from numba.extending import lower_builtin, type_callable


def part(vector: Any, start: int, stop: int) -> Any:
    """Return ``vector[start:stop]``, for ``0 <= start <= stop <= vector.size``."""
    assert 0 <= start <= stop <= vector.size
    return vector[start:stop]


def nth(vector: Any, number: int, size: int) -> Any:
    """Return one of the parts of this size into which a vector is cut, counting from 0."""
    return part(vector, number * size, (number + 1) * size)


def viewed_as(vector: Any, dtype: Any) -> Any:
    """Return ``vector.view(dtype)``, for a vector that holds a whole number of those."""
    return vector.view(dtype)


def _width(context: Any, kind: Any) -> int:
    """Return the bytes in one entry of an array."""
    return context.get_abi_sizeof(context.get_data_type(kind.dtype))


def _vector(context: Any, builder: Any, kind: Any, data: Any, size: Any) -> Any:
    """Build a vector that does not own its data, as no kernel's does."""
    vector = context.make_array(kind)(context, builder)
    width = size.type(_width(context, kind))
    pointer = builder.bitcast(data, vector.data.type)
    context.populate_array(
        vector, data=pointer, shape=[size], strides=[width], itemsize=width, meminfo=None
    )
    return vector._getvalue()


def _lower_part(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    whole = context.make_array(signature.args[0])(context, builder, arguments[0])
    start = context.cast(builder, arguments[1], signature.args[1], types.intp)
    stop = context.cast(builder, arguments[2], signature.args[2], types.intp)
    if numba.config.BOUNDSCHECK:
        is_reversed = builder.icmp_unsigned(">", start, stop)
        is_past_the_end = builder.icmp_unsigned(">", stop, whole.nitems)
        with builder.if_then(builder.or_(is_reversed, is_past_the_end)):
            context.call_conv.return_user_exc(builder, IndexError, ("part is out of bounds",))
    data = builder.gep(whole.data, [start])
    return _vector(context, builder, signature.return_type, data, builder.sub(stop, start))


def _lower_nth(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    number = context.cast(builder, arguments[1], signature.args[1], types.intp)
    size = context.cast(builder, arguments[2], signature.args[2], types.intp)
    start = builder.mul(number, size)
    of_part = signature.replace(args=(signature.args[0], types.intp, types.intp))
    return _lower_part(context, builder, of_part, [arguments[0], start, builder.add(start, size)])


def _lower_viewed_as(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    given = context.make_array(signature.args[0])(context, builder, arguments[0])
    count = given.nitems
    total = builder.mul(count, count.type(_width(context, signature.args[0])))
    size = builder.udiv(total, count.type(_width(context, signature.return_type)))
    return _vector(context, builder, signature.return_type, given.data, size)


def _type_part(context: Any) -> Any:
    return lambda vector, start, stop: vector if (vector.ndim, vector.layout) == (1, "C") else None


def _type_viewed_as(context: Any) -> Any:
    return lambda vector, dtype: vector.copy(dtype=dtype.dtype)


type_callable(part)(_type_part)
lower_builtin(part, types.Array, types.Integer, types.Integer)(_lower_part)
type_callable(nth)(_type_part)
lower_builtin(nth, types.Array, types.Integer, types.Integer)(_lower_nth)
type_callable(viewed_as)(_type_viewed_as)
lower_builtin(viewed_as, types.Array, types.NumberClass)(_lower_viewed_as)
