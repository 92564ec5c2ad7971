"""What compiled loops need to work with bare addresses."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, register_jitable


@intrinsic
def call_row(context: Any, kernel: Any, table: Any, cells: Any, repeats: Any) -> Any:
    """Call a row kernel. See `hydro.kernels.rows`."""

    def emit(context: Any, builder: Any, call: Any, values: Any) -> Any:
        word = ir.IntType(64)
        prototype = ir.FunctionType(ir.VoidType(), [word.as_pointer(), word, word])
        function = builder.inttoptr(values[0], prototype.as_pointer())
        builder.call(function, [builder.inttoptr(values[1], word.as_pointer()), *values[2:]])
        return context.get_dummy_value()

    return types.none(*[types.int64] * 4), emit


@intrinsic
def call_compiled(context: Any, address: Any, arguments: Any) -> Any:
    """Call a `compiled` function that returns a float, with a tuple of the types that it takes.
    Calling it by name would compile it once more.
    """

    def emit(context: Any, builder: Any, call: Any, values: Any) -> Any:
        convention, kinds = context.call_conv, tuple(arguments)
        prototype = convention.get_function_type(types.float64, kinds)
        function = builder.inttoptr(values[0], prototype.as_pointer())
        given = cgutils.unpack_tuple(builder, values[1])
        return convention.call_function(builder, function, types.float64, kinds, given)[1]

    return types.float64(types.int64, arguments), emit


@intrinsic
def take_next(context: Any, counter: Any) -> Any:
    """The first number of an array, which is then raised by one. No two threads get the same."""

    def emit(context: Any, builder: Any, call: Any, values: Any) -> Any:
        data = context.make_array(call.args[0])(context, builder, values[0]).data
        return builder.atomic_rmw("add", data, ir.IntType(64)(1), "monotonic")

    return types.int64(counter), emit


@intrinsic
def numbers_at(context: Any, address: Any) -> Any:
    """The float64 values from an address on."""

    def emit(context: Any, builder: Any, call: Any, values: Any) -> Any:
        return builder.inttoptr(values[0], ir.DoubleType().as_pointer())

    return types.CPointer(types.float64)(types.int64), emit


@intrinsic
def add_at(context: Any, address: Any, amount: Any, is_shared: Any) -> Any:
    """Add to the int64 at an address; atomically, if other threads may do so too."""

    def emit(context: Any, builder: Any, call: Any, values: Any) -> Any:
        place = builder.inttoptr(values[0], ir.IntType(64).as_pointer())
        with builder.if_else(values[2]) as (shared, alone):
            with shared:
                builder.atomic_rmw("add", place, values[1], "monotonic")
            with alone:
                builder.store(builder.add(builder.load(place), values[1]), place)
        return context.get_dummy_value()

    return types.none(types.int64, types.int64, types.boolean), emit


@intrinsic
def advance_all(context: Any, table: Any, steps: Any, ends: Any, rings: Any) -> Any:
    """Add its step to each address of a table, and take off its ring if it has passed its end.

    The arrays' length is a multiple of eight. On short rows a plain loop took a tenth of a sweep.
    """

    def emit(context: Any, builder: Any, call: Any, values: Any) -> Any:
        vector = ir.VectorType(word := ir.IntType(64), 8)
        arrays = [
            context.make_array(t)(context, builder, v)
            for t, v in zip(call.args, values, strict=True)
        ]
        with cgutils.for_range(builder, builder.lshr(arrays[0].nitems, word(3))) as loop:
            starts = (builder.bitcast(one.data, vector.as_pointer()) for one in arrays)
            places = [builder.gep(start, [loop.index]) for start in starts]
            address, step, end, ring = (builder.load(place, align=8) for place in places)
            address = builder.add(address, step)
            is_past = builder.icmp_signed(">=", address, end)
            moved = builder.select(is_past, builder.sub(address, ring), address)
            builder.store(moved, places[0], align=8)
        return context.get_dummy_value()

    return types.none(table, steps, ends, rings), emit


@register_jitable(forceinline=True, _nrt=False)
def own_share(thread: int, threads: int, count: int) -> range:
    """Those of so many things that one thread takes."""
    return range(count * thread // threads, count * (thread + 1) // threads)
