"""The radiation force on the tank cylinder of Lecuyer-Le Bris et al. (2021), by model and by three kernels.

Their measured motions are not public, so the record is simulated: their sea, sampled at 100 Hz.
"""

from pathlib import Path

import numpy as np

import radcore

hydro = radcore.read(Path(radcore.__file__).parent / "data" / "tank_cylinder.nc")
model = radcore.fit(hydro, method="hsvd", variant="SSM2", order=20, n_t=1000, repair=False)
record = radcore.simulate_motions(hydro, None, radcore.Jonswap(hs=0.1, tp=1.9), duration=200, step=0.01)
by_model = radcore.radiation_force(model, record.time, record.position).radiation_force

print("RMS difference from the model's force")
for kernel in ("completed", "split", "classical"):
    convolved = radcore.radiation_force(hydro, record.time, record.position, kernel=kernel).radiation_force
    difference = np.sqrt(((convolved - by_model) ** 2).mean("time") / (by_model**2).mean("time"))
    print(f"{kernel:10}", *(f"{dof} {difference.sel(dof=dof).item():8.3%} " for dof in hydro.dofs))
