"""Write three meshes of one buoy, and the study that says which of them is fine enough.

python examples/mesh_convergence.py FOLDER
radcore study FOLDER/meshes.toml --no-prefect
"""

import sys
from pathlib import Path

import numpy as np

STUDY = """store = "store"
tolerance = 0.02

[solve]
band = [0.1, 2.0]

[[solve.bodies]]
name = "buoy"
mesh = ["coarse.gdf", "medium.gdf", "fine.gdf"]
centre_of_gravity = [0, 0, -2]
dofs = ["surge", "heave"]

[[vessel.joints]]
name = "damper"
kind = "line"
between = ["buoy", "ground"]
axis = [0, 0, 1]
damping = 1e5

[[methods]]
name = "passive"
orders = "auto"
"""


def write_gdf(path, rings, radius=5.0):
    """A quarter of a floating hemisphere, in WAMIT's format, with `rings` panels along each edge."""
    down, around = np.meshgrid(*[np.linspace(0, np.pi / 2, rings + 1)] * 2, indexing="ij")
    points = radius * np.dstack([np.cos(down) * np.cos(around), np.cos(down) * np.sin(around), -np.sin(down)])
    panels = np.stack([points[:-1, :-1], points[1:, :-1], points[1:, 1:], points[:-1, 1:]], axis=2)
    header = f"A hemisphere\n1 9.81\n1 1\n{rings**2}"
    np.savetxt(path, panels.reshape(-1, 3).round(9), "%.9f", header=header, comments="")


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    folder.mkdir(parents=True, exist_ok=True)
    for name, rings in (("coarse", 6), ("medium", 9), ("fine", 14)):
        write_gdf(folder / f"{name}.gdf", rings)
    (folder / "meshes.toml").write_text(STUDY)
    print("Wrote", folder / "meshes.toml")
