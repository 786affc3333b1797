"""Print the papers' measures for one pair of DOFs and every candidate in a store's latest run."""

import argparse

import xarray as xr

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("store")
parser.add_argument("measures", nargs="+", help="such as r2_kernel or mse_damping; see docs/methods.md")
parser.add_argument("--pair", metavar="FORCE,MOTION", help="default: the first DOF with itself")
given = parser.parse_args()

runs = xr.open_datatree(given.store, engine="zarr", group="runs", consolidated=False)
for case in runs[max(runs.children)].children.values():
    data = case.to_dataset().sortby(["method", "states"])
    names = [name.lower() for name in data.force.values]
    force, motion = (names.index(name) for name in given.pair.lower().split(",")) if given.pair else (0, 0)
    table = data[["states", "passive", *given.measures]].isel(force=force, motion=motion, drop=True)
    print(table.to_dataframe().to_string(float_format="{:.5g}".format))
