"""A hull's wetted panels and its lid, read by Capytaine and checked before any solve."""

import logging
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from importlib import import_module
from io import StringIO
from itertools import combinations
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from radcore.core.errors import InputError
from radcore.core.hydro import Array
from radcore.io.files.text import decode, read_bytes

# A hull and its waterplane are closed if the divergence theorem gives one volume along x, y and z to this
# share, and its horizontal normals cancel to the second share of its area.
_SAME_VOLUME, _CANCELLED = 0.02, 1e-3
# The most points of one hull that are tested for lying inside another.
_PROBES = 400
# The panel methods' own formats. Nemoh's meshes end in .dat too, which Capytaine would take for Tecplot's.
_PANEL_FORMATS = {".gdf": "wamit", ".mar": "nemoh", ".dat": "nemoh", ".hst": "hydrostar", ".pnl": "hams"}


def capytaine() -> ModuleType:
    try:
        with quiet():
            return import_module("capytaine")
    except ImportError:
        remedy = "Install it with `pip install 'radcore[solve]'`."
        raise InputError("solving a mesh needs Capytaine", remedy, place="solve") from None


@contextmanager
def quiet() -> Iterator[None]:
    """Without Capytaine's log, which repeats itself at each frequency. Its import alters the root's too."""
    logger, root = logging.getLogger("capytaine"), logging.getLogger()
    level, root_level, handlers = logger.level, root.level, root.handlers[:]
    logger.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        logger.setLevel(level)
        root.setLevel(root_level)
        root.handlers[:] = handlers


@dataclass(frozen=True, eq=False)
class Panels:
    """Corners [panel, 4, xyz] in m, a triangle repeating its last. They are mirrored in each of `planes`."""

    corners: Array
    planes: tuple[str, ...] = ()

    @classmethod
    def of(cls, mesh: Any) -> "Panels":
        planes: list[str] = []
        while isinstance(mesh, capytaine().ReflectionSymmetricMesh):
            planes, mesh = [mesh.plane, *planes], mesh.half
        mesh = mesh.merged()
        return cls(mesh.vertices[mesh.faces] if mesh.nb_faces else np.zeros((0, 4, 3)), tuple(planes))

    def __len__(self) -> int:
        return len(self.corners) * 2 ** len(self.planes)

    def mesh(self) -> Any:
        """As Capytaine's own object."""
        vertices, corners = np.unique(self.corners.reshape(-1, 3), axis=0, return_inverse=True)
        faces = [list(dict.fromkeys(face)) for face in corners.reshape(-1, 4).tolist()]
        mesh = capytaine().Mesh(vertices, faces, auto_clean=False, auto_check=False)
        for plane in self.planes:
            mesh = capytaine().ReflectionSymmetricMesh(mesh, plane=plane)
        return mesh

    def whole(self, shift: Sequence[float] = (0.0, 0.0, 0.0)) -> "Panels":
        """With every panel spelt out, and moved."""
        corners = self.corners
        for plane in self.planes:
            mirrored = corners[:, ::-1] * ([1, -1, 1] if plane == "xOz" else [-1, 1, 1])
            triangle = (corners[:, 2] == corners[:, 3]).all(axis=1)
            mirrored[triangle] = mirrored[triangle][:, [1, 2, 3, 3]]
            corners = np.concatenate([corners, mirrored])
        return Panels(corners + np.asarray(shift))

    @property
    def triangles(self) -> Array:
        corners = self.whole().corners
        return np.concatenate([corners[:, :3], corners[:, [0, 2, 3]]])

    @property
    def largest_radius(self) -> float:
        arms = self.corners - self.corners.mean(axis=1, keepdims=True)
        return float(np.linalg.norm(arms, axis=2).max(initial=0.0))


def read_hull(path: Path, water_depth: float) -> Panels:
    """The part below z = 0, without any panels that lie in the surface."""
    capytaine()
    read_bytes(path, 1)
    try:
        with quiet(), np.errstate(all="ignore"):
            mesh = _loaded(path)
            lowest = mesh.vertices[:, 2].min()
            hull = Panels.of(mesh.immersed_part()) if lowest < 0 else None
    except (Exception, SystemExit) as error:  # each reader has its own kinds, and meshio exits
        cause = f"cannot be read as a mesh ({type(error).__name__}: {' '.join(str(error).split())[:160]})"
        raise InputError(cause, "Give a .gdf, .mar, .dat, .hst, .pnl, .stl or .msh file.", path) from None
    if hull is None:
        remedy = "Move it down: z is up, and the still surface is at z = 0."
        raise InputError(f"is dry: its lowest point is at z = {lowest:g} m", remedy, path)
    if lowest < -water_depth * (1 + 1e-6):
        cause = f"reaches z = {lowest:g} m, which is below the sea bed"
        raise InputError(cause, "Check water_depth, and that the mesh is in metres.", path)
    hull = replace(hull, corners=hull.corners[hull.corners[..., 2].min(axis=1) < 1e-6 * lowest])
    _check_closed(hull, path, on_the_bed=lowest < -water_depth * (1 - 1e-6))
    return hull


def _loaded(path: Path) -> Any:
    """Left to itself, Capytaine reads only UTF-8, no name with a second dot, and few of meshio's formats."""
    load, suffix = capytaine().load_mesh, path.suffix.lower()
    if suffix in _PANEL_FORMATS:
        return load(StringIO(decode(read_bytes(path))), _PANEL_FORMATS[suffix])
    meshio = import_module("meshio")
    if suffix in meshio.extension_to_filetypes:
        return load(meshio.read(path, "gmsh" if suffix == ".msh" else None))
    return load(path, suffix)


def area_vectors(triangles: Array) -> Array:
    return np.cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0]) / 2


def _check_closed(hull: Panels, path: Path, on_the_bed: bool) -> None:
    triangles = hull.triangles
    areas, centres = area_vectors(triangles), triangles.mean(axis=1)
    centres[:, :2] -= centres[:, :2].mean(axis=0)
    volumes = (areas * centres).sum(axis=0)[: 2 if on_the_bed else 3]
    leaks = np.abs(areas[:, :2].sum(axis=0)).max() > _CANCELLED * np.linalg.norm(areas, axis=1).sum()
    if leaks or not np.ptp(volumes) < _SAME_VOLUME * np.abs(volumes).max():
        listed = ", ".join(f"{volume:.4g}" for volume in volumes)
        cause = f"is open below the surface, or some normals point inward (volumes by axis: {listed} m^3)"
        raise InputError(cause, "Close it up to z = 0, and check any flag of symmetry.", path)
    if volumes[0] < 0:
        remedy = "Reverse the order of each panel's corners."
        raise InputError("is inverted: its normals point into the body", remedy, path)


def check_apart(hulls: Sequence[Panels], names: Sequence[str]) -> None:
    """Refuse bodies of which one reaches into another."""
    triangles = [hull.triangles for hull in hulls]
    boxes = [(each.min(axis=(0, 1)), each.max(axis=(0, 1))) for each in triangles]
    for i, j in combinations(range(len(hulls)), 2):
        near = (np.maximum(boxes[i][0], boxes[j][0]) < np.minimum(boxes[i][1], boxes[j][1])).all()
        if near and (_enters(triangles[i], triangles[j]) or _enters(triangles[j], triangles[i])):
            remedy = "Move them apart, or mesh them as one body."
            raise InputError(f"{names[i]} and {names[j]} overlap", remedy, place="solve.bodies")


def _enters(hull: Array, other: Array) -> bool:
    """Whether points just inside `hull` are enclosed by `other` and its image in the surface.

    A closed surface subtends 4 pi at a point inside it, and nothing at one outside (Van Oosterom and
    Strackee's formula for a triangle).
    """
    areas = area_vectors(hull)
    size = np.linalg.norm(areas, axis=1, keepdims=True)
    points = (hull.mean(axis=1) - 0.02 * areas / np.sqrt(np.maximum(size, 1e-300)))[size[:, 0] > 0]
    points = points[((points > other.min(axis=(0, 1))) & (points < other.max(axis=(0, 1)))).all(axis=1)]
    closed = np.concatenate([other, other[:, ::-1] * [1, 1, -1]])
    for point in points[:: 1 + len(points) // _PROBES]:
        arms = closed - point
        a, b, c = np.moveaxis(arms / np.maximum(np.linalg.norm(arms, axis=2, keepdims=True), 1e-300), 1, 0)
        spanned, cosines = (a * np.cross(b, c)).sum(axis=1), (a * b + b * c + c * a).sum(axis=1)
        if 2 * np.arctan2(spanned, 1 + cosines).sum() > 3 * np.pi:
            return True
    return False
