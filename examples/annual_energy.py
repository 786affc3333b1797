"""A two-body absorber's annual energy at a site, for several dampers and for the best one in each sea.

Give a scatter diagram's file as the argument, or none for a made-up site.
"""

import sys
import warnings
from pathlib import Path
from tempfile import TemporaryDirectory

import radcore

MADE_UP = "Hs/Te,6,8,10,12\n1,12,14,5,1\n2,8,21,11,3\n3,1,7,8,3\n4,0,1,3,2\n"

hydro = radcore.read(Path(radcore.__file__).parent / "data" / "two_body.nc")
# The data are made symmetric, which each call would report.
warnings.filterwarnings("ignore", "repaired", radcore.DataWarning)


def machine(damping):
    slider = {"kind": "slide", "between": ["float", "reactor"], "axis": [0, 0, 1], "stiffness": 5e4}
    return radcore.Vessel(extra_stiffness={"float__Surge": 2e4}, joints=[{**slider, "damping": damping}])


with TemporaryDirectory() as folder:
    (made_up := Path(folder, "site.csv")).write_text(MADE_UP)
    site = sys.argv[1] if len(sys.argv) > 1 else made_up
    for damping in (2e5, 4e5, 8e5, 1.6e6, 3.2e6, 6.4e6):
        energy = radcore.power(hydro, vessel=machine(damping), site=site).annual_energy_mwh
        print(f"{damping / 1e3:4.0f} kN s/m absorbs {energy:5.1f} MWh")
    best = radcore.power(hydro, vessel=machine(4e5), site=site, best_damper=True)
    print(f"the best in each sea absorbs {best.annual_energy_mwh:5.1f} MWh")
