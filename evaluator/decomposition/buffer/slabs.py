"""The inside of a buffer, as a stack of equal slabs.

A slab is known by its scattering matrix: the phase in which the level leaves it, given the phase in
which it entered (rising phases enter at the bottom, falling ones at the top). Two slabs make one of
twice the height, so k doublings span 2**k of the thinnest. Phases are ordered rising, falling, still.
"""

import numpy as np

from evaluator.compiling import kernel, subkernel
from evaluator.decomposition.buffer.dense import Floats, add_product, clear, invert_chain

NEGLIGIBLE = 1e-100  # stands in for a rate of 0; smaller chances become 0, as subnormal numbers are slow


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

    bounces, reach, onward = np.empty((p, p + 1)), np.empty((moving, p)), np.empty((p, moving))
    split, width = np.uint64(p), np.uint64(moving)  # unsigned, so that the loops need no test for wrapping
    for k in range(len(middle)):
        half, whole = scatter[k], scatter[k + 1]
        clear(bounces)
        clear(middle[k])
        for i in range(moving):
            for j in range(width):
                whole[i, j] = half[i, j]
        for i in range(p):
            for j in range(width):
                onward[i, j] = half[i, j] if j < split else 0.0
            for j in range(split):
                reach[i, j], whole[i, j] = half[i, j], 0.0
        clear(reach[p:])
        for i in range(p, moving):
            for j in range(split, width):
                whole[i, j] = 0.0
        back_down, back_up, through_down = half[:p, p:], half[p:, :p], half[p:, p:]
        add_product(bounces[:, :p], back_down, back_up)
        add_product(onward[:, p:], back_down, through_down)
        add_product(reach[p:], through_down, back_up)
        add_product(whole[p:, p:], through_down, through_down)
        for i in range(p):
            bounces[i, p] = _total(onward, i) + NEGLIGIBLE
        invert_chain(bounces)
        add_product(middle[k], reach, bounces[:, :p])
        add_product(whole, middle[k], onward)
        # A leak of one rounding error would double with every step.
        for i in range(moving):
            scale = 1.0 / _total(whole, i)
            for j in range(moving):
                whole[i, j] = whole[i, j] * scale if abs(whole[i, j]) > NEGLIGIBLE else 0.0


@kernel(nogil=False)
def unstack(
    scatter: Floats, middle: Floats, dwell: Floats, height: float, entries: Floats, times: Floats
) -> None:
    """From the flows into the stack, in row 0 of ``entries``, the time spent in each phase inside it.

    That goes in row 0 of ``times``, and row 1 has the same weighted by the level. Step by step,
    ``entries`` becomes the sum of the flows into all slabs of half the height, and its row 1 the same
    weighted by the level of each slab's bottom. All but the flows arrive as zeros.
    """
    moving, p = middle.shape[1:]
    seam, seam_level = np.empty((2, moving)), height * 2.0 ** float(len(middle))
    for k in range(len(middle) - 1, -1, -1):
        clear(seam)
        add_product(seam[:, :p], entries, middle[k])
        add_product(seam[:, p:], entries[:, p:], scatter[k, p:, p:])
        add_product(seam[:, p:], seam[:, :p], scatter[k, :p, p:])
        seam_level /= 2.0
        for j in range(moving):
            entries[1, j] += seam[1, j] + seam_level * (seam[0, j] if j < p else entries[0, j])
            entries[0, j] += seam[0, j]
    for j in range(moving):
        entries[0, j], entries[1, j] = 2.0 * entries[0, j], 2.0 * entries[1, j] + height * entries[0, j]
    add_product(times, entries, dwell[:moving, :-1])


@subkernel(fastmath={"reassoc"})
def _total(matrix: Floats, row: int) -> float:
    total = 0.0
    for j in range(matrix.shape[1]):
        total += matrix[row, j]
    return total
