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
_PANEL = 8


def _add_product(_: Any, *arguments: Any) -> Any:
    """Typing and code for ``add_product(out, a, b)``: ``out += a @ b``, on views with contiguous rows."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        out, a, b = (
            context.make_array(kind)(context, builder, value)
            for kind, value in zip(signature.args, values, strict=True)
        )

        def address(value: Any) -> Any:
            return cgutils.alloca_once_value(builder, value)

        def extent(array: Any, axis: int) -> Any:
            return address(builder.trunc(builder.extract_value(array.shape, axis), cgutils.int32_t))

        def matrix(array: Any) -> list[Any]:
            stride = builder.sdiv(builder.extract_value(array.strides, 0), array.itemsize)
            stride = builder.trunc(stride, cgutils.int32_t)
            least = cgutils.int32_t(1)  # BLAS rejects a stride of 0, even where there are no columns
            stride = builder.select(builder.icmp_signed("<", stride, least), least, stride)
            return [array.data, address(stride)]

        plain, one = address(cgutils.int8_t(ord("N"))), address(ir.DoubleType()(1.0))
        # BLAS reads columns where we keep rows, so it is asked for the transpose, b' a'.
        sizes = [extent(out, 1), extent(out, 0), extent(a, 1)]
        call = [plain, plain, *sizes, one, *matrix(b), *matrix(a), one, *matrix(out)]
        kind = ir.FunctionType(ir.VoidType(), [argument.type for argument in call])
        builder.call(cgutils.get_or_insert_function(builder.module, kind, _DGEMM), call)

    return types.void(*arguments), generate


add_product: Any = intrinsic(lambda typing, out, a, b: _add_product(typing, out, a, b))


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
    panel, factors = np.empty((_PANEL, n + 1)), np.empty((n, _PANEL))
    for first in range(0, n, _PANEL):
        rows = min(_PANEL, n - first)
        for k in range(rows):
            pivot, leaving = first + k, 0.0
            for j in range(np.uint64(pivot + 1), width):
                leaving += chain[pivot, j]
            chain[pivot, pivot] = 1.0
            stay = 1.0 / leaving
            for j in range(width):
                panel[0, j] = chain[pivot, j] * stay
            for i in range(first, first + rows):
                factor = chain[i, pivot] if i != pivot else 0.0
                if factor != 0.0:
                    chain[i, pivot] = 0.0
                    for j in range(width):
                        chain[i, j] += factor * panel[0, j]
            for j in range(width):
                chain[pivot, j] = panel[0, j]
        for k in range(rows):
            for j in range(width):
                panel[k, j] = chain[first + k, j]
        for i in range(n):
            outside = i < first or i >= first + rows
            for k in range(rows):
                factors[i, k] = chain[i, first + k] if outside else 0.0
                chain[i, first + k] -= factors[i, k]
        add_product(chain, factors[:, :rows], panel[:rows])
