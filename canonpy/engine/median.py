"""The spatial median."""

import numpy as np

from canonpy.arrays import Matrix, Vector


def spatial_median(points: Matrix) -> Vector:
    """The point with the least summed distance, by the steps of Vardi & Zhang (2000)."""
    centre = points.mean(axis=0)
    size = float(np.abs(points - centre).max(initial=0))
    for step in range(2000 if size and len(points) > 2 else 0):
        offsets = points - centre
        lengths = np.linalg.norm(offsets, axis=1)
        if step % 10 == 9 and _is_median(points, nearest := points[lengths.argmin()], size):
            return np.asarray(nearest)  # the steps only creep towards a median that is a point
        apart = lengths > 1e-12 * size
        pull = (offsets[apart] / lengths[apart, None]).sum(axis=0)
        strength = float(np.linalg.norm(pull))
        if strength <= max((~apart).sum(), 1e-10):
            break
        centre = centre + (1 - (~apart).sum() / strength) * pull / (1 / lengths[apart]).sum()
    return np.asarray(centre)


def _is_median(points: Matrix, point: Vector, size: float) -> bool:
    lengths = np.linalg.norm(points - point, axis=1)
    apart = lengths > 1e-12 * size
    return bool(
        np.linalg.norm(((points - point)[apart] / lengths[apart, None]).sum(axis=0))
        < (~apart).sum()
    )
