"""The dense operations that the one-buffer solver is made of, for use inside kernels."""

from typing import Any

import numpy as np
from llvmlite import binding, ir
from numba import types
from numba.core import cgutils
from numba.extending import get_cython_function_address, intrinsic
from numpy.typing import NDArray

from evaluator.compiling import subkernel

Floats = NDArray[np.float64]

# Bound by name, because a kernel that holds an address cannot be kept on disk.
_DGEMM = "bufferopt_dgemm"
binding.add_symbol(_DGEMM, get_cython_function_address("scipy.linalg.cython_blas", "dgemm"))
_PANEL = 16


def _product(kept: float, *arguments: Any) -> Any:
    """Typing and code for ``out = kept * out + a @ b``, on blocks of matrices.

    Each argument is (matrix, rows, columns), with a (start, stop) for either. That compiles several times
    faster than slices do.
    """

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        def address(value: Any) -> Any:
            return cgutils.alloca_once_value(builder, value)

        def integer(value: Any) -> Any:
            return address(builder.trunc(value, cgutils.int32_t))

        def block(kinds: Any, value: Any) -> tuple[list[Any], Any, Any]:
            """Its first element and stride, its rows and its columns, as BLAS wants them."""
            matrix, *spans = cgutils.unpack_tuple(builder, value)
            (top, bottom), (left, right) = (cgutils.unpack_tuple(builder, span) for span in spans)
            array = context.make_array(kinds[0])(context, builder, matrix)
            width, least = builder.extract_value(array.shape, 1), top.type(1)
            first = builder.gep(array.data, [builder.add(builder.mul(top, width), left)])
            # BLAS rejects a stride of 0, even where there are no columns.
            stride = builder.select(builder.icmp_signed("<", width, least), least, width)
            return (
                [first, integer(stride)],
                integer(builder.sub(bottom, top)),
                integer(builder.sub(right, left)),
            )

        (out, rows, columns), (a, _, inner), (b, _, _) = map(block, signature.args, values)
        plain = address(cgutils.int8_t(ord("N")))
        one, share = address(ir.DoubleType()(1.0)), address(ir.DoubleType()(kept))
        # BLAS reads columns where we keep rows, so it is asked for the transpose, b' a'.
        call = [plain, plain, columns, rows, inner, one, *b, *a, share, *out]
        kind = ir.FunctionType(ir.VoidType(), [argument.type for argument in call])
        builder.call(cgutils.get_or_insert_function(builder.module, kind, _DGEMM), call)

    contiguous = all(matrix.layout == "C" for matrix, _, _ in arguments)
    return (types.void(*arguments), generate) if contiguous else None


add_product: Any = intrinsic(lambda typing, out, a, b: _product(1.0, out, a, b))
set_product: Any = intrinsic(lambda typing, out, a, b: _product(0.0, out, a, b))


def _elimination(*arguments: Any) -> Any:
    """For (block, i, k, factor): clears ``block[i, k]``, and adds ``factor`` times row k to row i.

    A row is one vector of the panel's width. The compiler would take so short a loop a number at a time.
    """

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        block, i, k, factor = values
        vector = ir.VectorType(factor.type, _PANEL)
        first = context.make_array(signature.args[0])(context, builder, block).data
        target, source = (builder.gep(builder.bitcast(first, vector.as_pointer()), [row]) for row in (i, k))

        def spread(value: Any) -> Any:
            one = builder.insert_element(ir.VectorType(value.type, _PANEL)(None), value, cgutils.int32_t(0))
            return builder.shuffle_vector(one, one, ir.VectorType(cgutils.int32_t, _PANEL)(None))

        lanes = ir.VectorType(k.type, _PANEL)(list(range(_PANEL)))
        kept = builder.select(
            builder.icmp_signed("==", lanes, spread(k)), vector(None), builder.load(target, align=8)
        )
        added = builder.fmul(spread(factor), builder.load(source, align=8), flags=["contract"])
        builder.store(builder.fadd(kept, added, flags=["contract"]), target, align=8)

    return types.void(*arguments), generate


_eliminate: Any = intrinsic(lambda typing, block, i, k, factor: _elimination(block, i, k, factor))


@subkernel()
def clear(matrix: Floats) -> None:
    for i in range(matrix.shape[0]):
        for j in range(matrix.shape[1]):
            matrix[i, j] = 0.0


@subkernel()
def zeros(rows: int | np.int64, columns: int | np.int64) -> Floats:
    """Compiles several times faster than ``np.zeros``."""
    matrix = np.empty((rows, columns))
    clear(matrix)
    return matrix


@subkernel(fastmath={"contract", "reassoc"})
def invert_chain(chain: Floats) -> None:
    """Turns a chain's rates into the mean time that it spends in each state, from each state.

    ``chain`` is n by n + 1: the rates between states (the diagonal is ignored), then the rate of
    leaving for good. This is Gauss-Jordan elimination, a panel of rows at a time. Each pivot is
    summed from the rest of its row, as by Grassmann, Taksar and Heyman, so nothing cancels however
    nearly closed the chain is.
    """
    n = chain.shape[0]
    width = np.uint64(n + 1)
    block, panel, factors = np.empty((_PANEL, _PANEL)), np.empty((_PANEL, n + 1)), np.empty((n, _PANEL))
    exits = np.empty(_PANEL)
    for first in range(0, n, _PANEL):
        rows, start = min(_PANEL, n - first), np.uint64(first)
        count = np.uint64(rows)
        for i in range(n):
            for k in range(count):
                factors[i, k], chain[i, start + k] = chain[i, start + k], 0.0
        # The panel's own states are a small chain, which is left by any move to a later state.
        for i in range(count):
            leaving = 0.0
            for j in range(start + count, width):
                leaving += chain[start + i, j]
            exits[i], chain[start + i, start + i] = leaving, 1.0
            for k in range(_PANEL):
                block[i, k] = factors[start + i, k] if k < rows else 0.0
        for k in range(rows):
            leaving = exits[k]
            for j in range(k + 1, rows):
                leaving += block[k, j]
            block[k, k] = 1.0
            stay = 1.0 / leaving
            for i in range(rows):
                if i != k:
                    factor = block[i, k] * stay
                    exits[i] += factor * exits[k]
                    _eliminate(block, i, k, factor)
            for j in range(_PANEL):
                block[k, j] *= stay
        few, across = (0, rows), (0, n + 1)
        set_product((panel, few, across), (block, few, few), (chain, (first, first + rows), across))
        for others in ((np.int64(0), first), (first + rows, n)):
            add_product((chain, others, across), (factors, others, few), (panel, few, across))
        for k in range(count):
            for j in range(width):
                chain[start + k, j] = panel[k, j]
