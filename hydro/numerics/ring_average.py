"""Average rings of narrow cells over chunks, and give each chunk a limited slope again (after
Zhang, Sorathia, Lyon, Merkin and Wiltberger 2019). Each chunk keeps all that it holds.

A vector that is uniform across the axis is one wave round the ring, which a few chunks would clip.
So where a ring is very nearly such a wave, that is taken out first and put back afterwards.

Arrays are indexed [..., i, j, k], with the rings along k. `waves` has cos φ and sin φ of the cells,
or zeros if they do not make a whole circle. The `work` is as in `remap`.
"""

import math

import numpy as np
from numba.extending import register_jitable

from hydro.numerics.remap import WORK_ROWS
from hydro.physics.state import DENSITY, ENERGY, MOMENTUM

_SHARE_OF_STEP, _SHARE_OF_WAVE = 0.9, 0.98
"""Of a ring's variance, the first wave's share: more than a step has, and that of smooth flow."""


@register_jitable
def _cells(chunk: int, chunks: int, cells: int) -> tuple[int, int]:
    return (chunk * cells + chunks // 2) // chunks, ((chunk + 1) * cells + chunks // 2) // chunks


@register_jitable
def _means(line: np.ndarray, chunks: int, cells: int, means: np.ndarray) -> None:
    for chunk in range(chunks):
        first, stop = _cells(chunk, chunks, cells)
        excess = 0.0
        for k in range(first + 1, stop):
            excess += line[k] - line[first]
        means[chunk] = line[first] + excess / (stop - first)


@register_jitable
def _steps(means: np.ndarray, chunk: int, chunks: int) -> tuple[float, float]:
    """The central slope over a chunk, and the share of it that the MC limiter leaves."""
    back = means[chunk] - means[chunk - 1 if chunk else chunks - 1]
    ahead = means[chunk + 1 if chunk + 1 < chunks else 0] - means[chunk]
    central, most = 0.5 * (back + ahead), 2 * min(abs(back), abs(ahead)) * (back * ahead > 0)
    return central, most / abs(central) if abs(central) > most + 1e-15 * abs(means[chunk]) else 1.0


@register_jitable
def _spread(means: np.ndarray, chunks: int, cells: int, line: np.ndarray, slope: float) -> None:
    for chunk in range(chunks):
        first, stop = _cells(chunk, chunks, cells)
        central, kept = _steps(means, chunk, chunks)
        rise = slope * central * kept / (stop - first) if slope else 0.0
        for k in range(first, stop):
            line[k] = means[chunk] + rise * (k - 0.5 * (first + stop - 1))


@register_jitable
def _spread_vector(
    means: np.ndarray, chunks: int, waves: np.ndarray, line: np.ndarray, work: np.ndarray
) -> None:
    """`work` has the chunks' means of the waves in its first two rows."""
    cosines, sines, rest, cells = work[0], work[1], work[2], waves.shape[1]
    mean = c = s = cc = ss = cs = mc = ms = variance = 0.0
    for chunk in range(chunks):
        mean, c, s = mean + (means[chunk] - means[0]), c + cosines[chunk], s + sines[chunk]
    for chunk in range(chunks):
        x, y = cosines[chunk] - c / chunks, sines[chunk] - s / chunks
        value = (means[chunk] - means[0]) - mean / chunks
        cc, ss, cs = cc + x * x, ss + y * y, cs + x * y
        mc, ms, variance = mc + value * x, ms + value * y, variance + value * value
    a = b = 0.0
    if cc * variance > 0:
        a, b = (mc * ss - ms * cs) / (cc * ss - cs * cs), (ms * cc - mc * cs) / (cc * ss - cs * cs)
        share = ((a * mc + b * ms) / variance - _SHARE_OF_STEP) / (_SHARE_OF_WAVE - _SHARE_OF_STEP)
        a, b = a * min(max(share, 0.0), 1.0), b * min(max(share, 0.0), 1.0)
    for chunk in range(chunks):
        rest[chunk] = means[chunk] - (a * cosines[chunk] + b * sines[chunk])
    _spread(rest, chunks, cells, line, 1.0)
    for k in range(cells):
        line[k] += a * waves[0, k] + b * waves[1, k]


@register_jitable
def _average_tracers(ring: np.ndarray, chunks: int, sets: np.ndarray, work: np.ndarray) -> None:
    """Their slopes turn about each chunk's centre of mass. Those of a set share one limiter."""
    cells, start, density = ring.shape[1], len(ring) - len(sets), ring[DENSITY]
    for tracer in range(len(sets)):
        _means(ring[start + tracer], chunks, cells, work[WORK_ROWS + tracer])
        for chunk in range(chunks):
            work[WORK_ROWS + tracer, chunk] /= work[3, chunk]
    for chunk in range(chunks * (len(sets) > 0)):
        first, stop = _cells(chunk, chunks, cells)
        middle, moment = 0.5 * (first + stop - 1), 0.0
        for k in range(first, stop):
            moment += density[k] * (k - middle) / (work[3, chunk] * (stop - first))
        for tracer in range(len(sets)):
            central, kept = _steps(work[WORK_ROWS + tracer], chunk, chunks)
            for other in range(len(sets)):
                if sets[other] == sets[tracer] >= 0:
                    kept = min(kept, _steps(work[WORK_ROWS + other], chunk, chunks)[1])
            rise = central * kept / ((stop - first) + 2 * abs(moment))
            for k in range(first, stop):
                value = work[WORK_ROWS + tracer, chunk] + rise * ((k - middle) - moment)
                ring[start + tracer, k] = density[k] * value


@register_jitable
def _average_gas(
    ring: np.ndarray, chunks: int, waves: np.ndarray, has_energy: bool, work: np.ndarray
) -> None:
    """The slopes of the velocity take their energy from the heat, but leave half of what the cells
    had, and some in any case.
    """
    cells, density, energy = ring.shape[1], ring[DENSITY], ring[ENERGY]
    mass, heat, least = work[3], work[7], work[8]
    _means(energy, chunks, cells, heat)
    for k in range(cells * has_energy):
        x, y, z = ring[MOMENTUM, k], ring[MOMENTUM + 1, k], ring[MOMENTUM + 2, k]
        work[9, k] = energy[k] - 0.5 * ((x * x + y * y) + z * z) / abs(density[k])
    _means(work[9], chunks * has_energy, cells, least)
    _spread(mass, chunks, cells, density, 1.0)
    for n in range(3):
        _means(ring[MOMENTUM + n], chunks, cells, work[4 + n])
        for chunk in range(chunks):
            work[4 + n, chunk] /= mass[chunk]
        _spread_vector(work[4 + n], chunks, waves, work[9 + n], work)
    for chunk in range(chunks):
        first, stop = _cells(chunk, chunks, cells)
        per_cell, hidden, scale = 1 / (stop - first), 0.0, 1.0
        for n in range(3):
            velocity, mean, excess = work[9 + n], work[4 + n, chunk], 0.0
            for k in range(first, stop):
                excess += density[k] * (velocity[k] - mean)
            excess *= per_cell / mass[chunk]
            for k in range(first, stop):
                velocity[k] = (velocity[k] - mean) - excess
                hidden += (0.5 * per_cell) * density[k] * velocity[k] * velocity[k]
            heat[chunk] -= 0.5 * mass[chunk] * mean * mean
        if has_energy:
            kept = 0.5 * least[chunk] if least[chunk] > 2e-3 * heat[chunk] else 1e-3 * heat[chunk]
            room = max(heat[chunk] - min(kept, 0.5 * heat[chunk]), 0.0)
            scale = math.sqrt(room / hidden) if hidden > room else 1.0
            heat[chunk] -= min(hidden, room)
        for n in range(3):
            for k in range(first, stop):
                work[9 + n, k] = work[4 + n, chunk] + scale * work[9 + n, k]
                ring[MOMENTUM + n, k] = density[k] * work[9 + n, k]
    if has_energy:
        _spread(heat, chunks, cells, energy, 1.0)
        for k in range(cells):
            u, v, w = work[9, k], work[10, k], work[11, k]
            energy[k] += 0.5 * density[k] * ((u * u + v * v) + w * w)


def average_cells(
    thread: int,
    work: np.ndarray,
    state: np.ndarray,
    counts: np.ndarray,
    waves: np.ndarray,
    sets: np.ndarray,
    has_energy: bool,
) -> float:
    """The gas and the tracers, in so many chunks for each ring. If one has lost its mass, all are
    left flat, for the fallback to find.
    """
    own, cells, across = work[thread], state.shape[3], state.shape[2]
    for line in range(thread, state.shape[1] * across, len(work)):
        i, j = divmod(line, across)
        ring, chunks = state[:, i, j], counts[i, j]
        if chunks == cells:
            continue
        _means(waves[0], chunks, cells, own[0])
        _means(waves[1], chunks, cells, own[1])
        _means(ring[DENSITY], chunks, cells, own[3])
        is_sound = True
        for chunk in range(chunks):
            is_sound &= own[3, chunk] > 0
        if is_sound:
            _average_gas(ring, chunks, waves, has_energy, own)
            _average_tracers(ring, chunks, sets, own)
        for component in range(len(ring) * (not is_sound)):
            if component <= ENERGY or component >= len(ring) - len(sets):
                _means(ring[component], chunks, cells, own[3])
                _spread(own[3], chunks, cells, ring[component], 0.0)
    return 0.0


AVERAGE_CELLS = "f8(i8, f8[:, :, ::1], f8[:, :, :, :], i8[:, ::1], f8[:, ::1], i8[::1], b1)"


def average_faces(
    thread: int,
    work: np.ndarray,
    field: np.ndarray,
    swept: np.ndarray,
    counts: np.ndarray,
    waves: np.ndarray,
) -> float:
    """The same for the field on faces along the rings. See `remap.shift_faces` for `swept`."""
    own, cells, across = work[thread], field.shape[2], field.shape[1]
    for line in range(thread, field.shape[0] * across, len(work)):
        i, j = divmod(line, across)
        ring, chunks = field[i, j], counts[i, j]
        if chunks == cells:
            for k in range(cells):
                swept[i, j, k] = 0.0
            continue
        _means(waves[0], chunks, cells, own[0])
        _means(waves[1], chunks, cells, own[1])
        _means(ring, chunks, cells, own[3])
        _spread_vector(own[3], chunks, waves, own[4], own)
        for chunk in range(chunks):
            first, stop = _cells(chunk, chunks, cells)
            passed = 0.0
            for k in range(first, stop):
                following = passed + (ring[k] - own[4, k]) if k + 1 < stop else 0.0
                swept[i, j, k], ring[k] = passed, ring[k] + (passed - following)
                passed = following
    return 0.0


AVERAGE_FACES = "f8(i8, f8[:, :, ::1], f8[:, :, :], f8[:, :, :], i8[:, ::1], f8[:, ::1])"
