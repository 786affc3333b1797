"""The mean power of a heaving cylinder in a sea, with a damper whose force saturates."""

from pathlib import Path

import numpy as np

import radcore

hydro = radcore.read(Path(radcore.__file__).parent / "data" / "cylinder.nc").select(["heave"])
model, sea, most_force = radcore.fit(hydro), radcore.Jonswap(hs=2, tp=7, seed=1), 1e5

for damping in (2e4, 5e4, 1e5, 2e5):

    def take_off(time, position, velocity, damping=damping):
        return np.clip(-damping * velocity, -most_force, most_force)

    series = radcore.simulate_motions(hydro, model, sea, duration=1200, force=take_off)
    print(f"{damping / 1e3:4.0f} kN s/m absorbs {series.applied_power / 1e3:5.1f} kW")
