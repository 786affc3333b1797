"""Solve the packaged ship with Capytaine 3: python tests/data/make_ship.py radcore/data/ship.nc

It is a Wigley hull with fuller sections, in head seas at rest and at 5 m/s.
"""

import sys

import capytaine as cpt
import numpy as np
import xarray as xr

LENGTH, BEAM, DRAUGHT = 100.0, 14.0, 5.0
CENTRE_OF_GRAVITY, RADII = (0.0, 0.0, -1.0), np.array([0.35 * BEAM, LENGTH / 4, LENGTH / 4])


def mesh(points):
    """From the port side's points [along, across, xyz]."""
    index = np.arange(points[..., 0].size).reshape(points.shape[:2])
    faces = np.stack([index[:-1, :-1], index[1:, :-1], index[1:, 1:], index[:-1, 1:]], axis=-1)
    return cpt.ReflectionSymmetricMesh(cpt.Mesh(points.reshape(-1, 3), faces.reshape(-1, 4)), plane="xOz")


def hull():
    x, down = np.meshgrid(np.linspace(-1, 1, 41), np.sin(np.linspace(0, np.pi / 2, 9)), indexing="ij")
    half_beam = BEAM / 2 * (1 - x**2)
    side = np.stack([LENGTH / 2 * x, half_beam * (1 - down**4), -DRAUGHT * down], axis=-1)
    lid = np.stack([LENGTH / 2 * x, half_beam * np.linspace(0, 1, 9), np.full_like(x, -0.05)], axis=-1)[
        :, ::2
    ]
    dofs = cpt.rigid_body_dofs(rotation_center=CENTRE_OF_GRAVITY)
    return cpt.FloatingBody(
        mesh(side), dofs, lid_mesh=mesh(lid), center_of_mass=CENTRE_OF_GRAVITY, name="ship"
    )


if __name__ == "__main__":
    cpt.set_logging("ERROR")
    body = hull()
    waves = {"omega": np.arange(2, 20) * 0.1, "wave_direction": [np.pi], "forward_speed": [0.0, 5.0]}
    problems = xr.Dataset(coords={**waves, "radiating_dof": list(body.dofs), "rho": [1025.0]})
    data = cpt.BEMSolver().fill_dataset(problems, body, progress_bar=False)
    data["inertia_matrix"].values = 1025 * body.volume * np.diag(np.r_[1, 1, 1, RADII**2])
    cpt.export_dataset(
        sys.argv[1], data.drop_vars(["diffraction_force", "Froude_Krylov_force"]), format="netcdf"
    )
