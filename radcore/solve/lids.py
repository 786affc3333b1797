"""A lid over a hull's waterplane, which removes the irregular frequencies.

Capytaine's own keeps only whole squares inside the waterline. The gap that it leaves has irregular
frequencies of its own, which adaptive sampling would chase. This one reaches the hull.
"""

import numpy as np
from scipy.spatial import Delaunay, KDTree

from radcore.core.hydro import Array
from radcore.solve.meshes import Panels, area_vectors

# The lid lies this share of its spacing below the surface. Nearer, the Green function varies too much over a
# panel, and the irregular frequencies only move. The layer above it resonates from w^2 = g / depth, which is
# far beyond what the hull's panels resolve.
_DEPTH = 0.2
# In a shallow hull, it lies no deeper than this share of the draught.
_DEEPEST = 0.25
# The spacing of its inner corners, in lengths of the hull's panels. It bears no load, so is coarse.
_SPACING = 1.5


def lid_of(hull: Panels) -> Panels | None:
    """Triangles that face down, with the hull's symmetry. A submerged hull needs none."""
    whole = hull.whole().corners
    draught = -whole[..., 2].min()
    if not len(waterline := _section(whole, -1e-3 * draught)):
        return None
    spacing = _SPACING * np.median(np.linalg.norm(waterline[:, 1] - waterline[:, 0], axis=1))
    level = -min(_DEPTH * spacing, _DEEPEST * draught)
    if not len(waterline := _section(whole, level)):
        return None
    ends = np.unique(waterline.reshape(-1, 2).round(9), axis=0)
    # The grid has lines on both planes of symmetry.
    low, high = np.floor(ends.min(axis=0) / spacing), np.ceil(ends.max(axis=0) / spacing)
    grid = spacing * np.mgrid[low[0] : high[0] + 1, low[1] : high[1] + 1].reshape(2, -1).T
    clear = KDTree(np.vstack([ends, waterline.mean(axis=1)])).query(grid)[0] > spacing / 2
    points = np.vstack([ends, grid[clear & _inside(grid, waterline)]])
    for plane in hull.planes:
        axis = 1 if plane == "xOz" else 0
        points = points[points[:, axis] * np.sign(hull.corners[..., axis].mean()) >= 0]
    triangles = points[Delaunay(points).simplices]
    triangles = np.dstack([triangles, np.full(triangles.shape[:2], level)])
    upward = area_vectors(triangles)[:, 2]
    triangles[upward > 0] = triangles[upward > 0, ::-1]
    kept = (np.abs(upward) > 1e-6 * spacing**2) & _inside(triangles.mean(axis=1)[:, :2], waterline)
    return Panels(triangles[kept][:, [0, 1, 2, 2]], hull.planes) if kept.any() else None


def _section(corners: Array, level: float) -> Array:
    """Where panels cross the height `level`: [segment, end, xy]."""
    start, end = corners, np.roll(corners, -1, axis=1)
    crosses = (start[..., 2] < level) != (end[..., 2] < level)
    start, end = start[crosses], end[crosses]
    share = (level - start[:, 2:]) / (end[:, 2:] - start[:, 2:])
    return (start + share * (end - start))[:, :2].reshape(-1, 2, 2)


def _inside(points: Array, segments: Array) -> Array:
    """Whether a ray from each point along +x crosses the segments an odd number of times."""
    (x0, y0), (x1, y1) = segments[:, 0].T, segments[:, 1].T
    # Off the planes of symmetry, where a segment's end may be a round-off away from its neighbour's.
    x, y = points[:, :1], points[:, 1:] + 1e-7 * np.ptp(segments)
    crosses = ((y0 < y) != (y1 < y)) & (((x0 - x) * (y1 - y0) + (y - y0) * (x1 - x0)) * (y1 - y0) > 0)
    return crosses.sum(axis=1) % 2 == 1
