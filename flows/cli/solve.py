"""`radcore solve`: from a study's meshes to Capytaine's own files."""

import json
import sys
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Annotated, Any

import typer

from radcore.core.errors import InputError
from radcore.flows.cli import options, study_options

if TYPE_CHECKING:
    from radcore.flows.config.loaded_study import SolvedCase
    from radcore.flows.config.study_file import Study


def command(
    source: Annotated[str, typer.Argument(metavar="STUDY.toml", help="A study file with a [solve] table.")],
    output: Annotated[
        Path,
        typer.Option("--output", "-o", metavar="FILE.nc", help="Several meshes add their names to it."),
    ],
    store: study_options.StoreOption = None,
    dry_run: study_options.DryRun = False,
    as_json: options.Json = False,
    scheduler: study_options.Scheduler = None,
    workers: study_options.Workers = None,
) -> None:
    """Solve a study's meshes with Capytaine, and write the coefficients. With a store, it resumes."""
    from dataclasses import replace

    from radcore.core.defaults import DEFAULT_TOLERANCE
    from radcore.core.wording import printable
    from radcore.flows.config.loaded_study import load_study
    from radcore.flows.console.progress import Progress
    from radcore.flows.launch import stopping_cleanly
    from radcore.flows.solving import describe_solves, solve_meshes

    overrides = {"store": store, "cluster": {"scheduler": scheduler, "workers": workers}}
    if (work := load_study(source, overrides, needs_store=False).unsolved) is None:
        raise InputError("has no [solve] table", "Give a study file that names meshes.", source)
    paths = _targets(output.expanduser(), [case.source for case in work.cases])
    if dry_run:
        for paragraph in describe_solves(work):
            print(paragraph)
        return
    with ExitStack() as stack:
        if work.store is None:
            if work.cluster.scheduler or work.cluster.jobs:
                raise InputError(
                    "a cluster needs a store", "Give --store DIR, or `store` in the file.", source
                )
            work = replace(work, store=stack.enter_context(TemporaryDirectory(prefix="radcore-")))
        else:
            stack.enter_context(stopping_cleanly())
        with work.limit.enforced():
            solved = solve_meshes(work, Progress())
    cases = [_written(case, path, work.settings) for case, path in zip(solved, paths, strict=True)]
    if as_json:
        total = sum(case["frequencies"] for case in cases)
        print(json.dumps({"frequencies": total, "files": list(map(str, paths)), "cases": cases}, indent=2))
    else:
        for case in cases:
            solves = f"{case['frequencies']} frequenc{'y' if case['frequencies'] == 1 else 'ies'}"
            print(printable(f"Wrote {case['file']}: {solves}, {case['panels']} panels"))
    if any((case.foretold or 0) > (work.settings.tolerance or DEFAULT_TOLERANCE) for case in solved):
        sys.exit(3)


def _targets(output: Path, meshes: list[str]) -> list[Path]:
    """A file for each case. Only radcore's own earlier solves are replaced."""
    import h5py

    from radcore.io.files.destination import check_destination

    if output.suffix.lower() != ".nc":
        raise InputError("Capytaine's format is NetCDF", "End the name in .nc.", output)
    stems = [Path(mesh).stem for mesh in meshes]
    labels = stems if len(set(stems)) == len(stems) else map(str, range(1, len(stems) + 1))
    paths = [output] if len(meshes) == 1 else [output.with_stem(f"{output.stem}_{label}") for label in labels]
    for path in paths:
        check_destination(path, meshes)
        ours = not path.exists() or not path.stat().st_size
        if not ours and h5py.is_hdf5(path):
            with h5py.File(path, "r") as file:
                ours = "radcore_version" in file.attrs
        if not ours:
            raise InputError(
                "is not a solve of radcore's, and is never overwritten", "Choose another name.", path
            )
    return paths


def _written(case: "SolvedCase", path: Path, study: "Study") -> dict[str, Any]:
    from radcore import __version__
    from radcore.io.files.destination import drafting
    from radcore.solve.meshes import capytaine

    # What a vessel adds stays out of the file, or `--vessel` would add it again.
    nothing_added = dict.fromkeys(("extra_mass", "stiffness", "extra_stiffness", "damping", "extra_damping"))
    mass = study.vessel.model_copy(update=nothing_added | {"joints": []}).apply(case.hydro).mass
    dataset = case.dataset.assign_attrs(radcore_version=__version__)
    dataset["inertia_matrix"] = dataset["inertia_matrix"].copy(data=mass)
    with drafting(path) as draft:
        capytaine().export_dataset(draft, dataset, format="netcdf")
    return {
        "mesh": case.hydro.source,
        "file": str(path),
        "frequencies": case.hydro.omega.size,
        "omega": case.hydro.omega.tolist(),
        "failed": [omega for omega in case.failed if omega < float("inf")],
        "panels": case.hydro.panels,
        "foretold_within": case.foretold,
    }
