"""The inside of a buffer, as a stack of equal slabs.

A slab is known by its scattering matrix: the phase in which the level leaves it, given the phase in
which it entered (rising phases enter at the bottom, falling ones at the top). Two slabs make one of
twice the height, so k doublings span 2**k of the thinnest. Phases are ordered rising, falling, still.
"""

import numpy as np

from evaluator.compiling import kernel, subkernel
from evaluator.decomposition.buffer.dense import Floats, add_product, clear, invert_chain, set_product

NEGLIGIBLE = 1e-100  # stands in for a rate of 0; smaller chances become 0, as subnormal numbers are slow
_UNSCALED = 8  # with more doublings than this, a leak of one rounding error would grow to matter


@kernel()
def stack(pace: Floats, rising: int, height: float, dwell: Floats, scatter: Floats, middle: Floats) -> None:
    """Fills the matrices of the thinnest slab, of ``height``, and of each doubling of it.

    ``dwell[i, j]`` is half the time in phase j inside the thinnest slab, entered in phase i.
    ``scatter[k]`` is the scattering matrix after k doublings. ``middle[k][i, j]`` counts the upward
    crossings in phase j of the seam between two such slabs, the pair being entered in phase i.
    ``dwell`` arrives as the rates between phases, and a spare column.
    """
    n, moving, p = len(pace), scatter.shape[1], rising
    # The trapezoid rule over one slab, which keeps every eigenvector and the drift exact.
    if height > 0.0:
        for i in range(n):
            dwell[i, n] = 2.0 * pace[i] / height + NEGLIGIBLE
        invert_chain(dwell)
    else:
        clear(dwell)
    for i in range(moving):
        for j in range(moving):
            scatter[0, i, j] = 4.0 * dwell[i, j] * pace[j] / height if height > 0.0 else 0.0
        scatter[0, i, i] = -1.0 + scatter[0, i, i] if height > 0.0 else 1.0

    up, down, both = (0, p), (p, moving), (0, moving)
    bounces, twice = np.empty((p, p + 1)), np.empty((moving, moving))
    # Unsigned, so that the loops need no test for wrapping.
    start, split, width = np.uint64(0), np.uint64(p), np.uint64(moving)
    for k in range(len(middle)):
        half, whole, seam = scatter[k], scatter[k + 1], middle[k]
        # Out of one half downwards, and out of the other in any way.
        set_product((bounces, up, up), (half, up, down), (half, down, up))
        set_product((twice, up, down), (half, up, down), (half, down, down))
        set_product((twice, down, up), (half, down, down), (half, down, up))
        set_product((whole, down, down), (half, down, down), (half, down, down))
        for i in range(split):
            bounces[i, p] = _total(half, i, start, split) + _total(twice, i, split, width) + NEGLIGIBLE
            for j in range(split, width):
                whole[i, j] = half[i, j]
        invert_chain(bounces)
        set_product((seam, up, up), (half, up, up), (bounces, up, up))
        set_product((seam, down, up), (twice, down, up), (bounces, up, up))
        set_product((whole, both, up), (seam, both, up), (half, up, up))
        add_product((whole, both, down), (seam, both, up), (twice, up, down))
        for i in range(split, width):
            for j in range(split):
                whole[i, j] += half[i, j]
        for i in range(width if len(middle) > _UNSCALED else start):
            scale = 1.0 / _total(whole, i, start, width)
            for j in range(width):
                whole[i, j] = whole[i, j] * scale if abs(whole[i, j]) > NEGLIGIBLE else 0.0


@kernel(nogil=False)
def unstack(
    scatter: Floats, middle: Floats, dwell: Floats, height: float, entries: Floats, times: Floats
) -> None:
    """From the flows into the stack, in row 0 of ``entries``, the time spent in each phase inside it.

    That goes in row 0 of ``times``, and row 1 has the same weighted by the level. Step by step,
    ``entries`` becomes the sum of the flows into all slabs of half the height, and its row 1 the same
    weighted by the level of each slab's bottom. That row arrives as zeros.
    """
    _, moving, p = middle.shape
    seam, seam_level = np.empty((2, moving)), height * 2.0 ** float(len(middle))
    rows, up, down, both, every = (0, 2), (0, p), (p, moving), (0, moving), (0, len(dwell))
    for k in range(len(middle) - 1, -1, -1):
        half = scatter[k]
        set_product((seam, rows, up), (entries, rows, both), (middle[k], both, up))
        set_product((seam, rows, down), (entries, rows, down), (half, down, down))
        add_product((seam, rows, down), (seam, rows, up), (half, up, down))
        seam_level /= 2.0
        for j in range(moving):
            entries[1, j] += seam[1, j] + seam_level * (seam[0, j] if j < p else entries[0, j])
            entries[0, j] += seam[0, j]
    for j in range(moving):
        entries[0, j], entries[1, j] = 2.0 * entries[0, j], 2.0 * entries[1, j] + height * entries[0, j]
    set_product((times, rows, every), (entries, rows, both), (dwell, both, every))


@subkernel(fastmath={"reassoc"})
def _total(matrix: Floats, row: int, start: np.uint64, stop: np.uint64) -> float:
    total = 0.0
    for j in range(start, stop):
        total += matrix[row, j]
    return total
