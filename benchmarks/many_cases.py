"""A study of many one-DOF cases with two candidates each: its first run, and an unchanged rerun.

python benchmarks/many_cases.py 200
python benchmarks/many_cases.py 200 1000 --every 5 --no-reports
"""

import argparse
import subprocess
import sys
import time
from contextlib import suppress
from importlib.resources import files
from pathlib import Path
from tempfile import TemporaryDirectory

import psutil
import xarray as xr

STUDY = 'input = "in/*.nc"\nstore = "store"\nreport = {report}\n[[methods]]\nname = "hsvd"\norders = [4, 6]\n'


def write_cases(folder: Path, count: int, every: int) -> None:
    """The packaged cylinder in heave, with up to a quarter more mass."""
    data = xr.load_dataset(files("radcore") / "data" / "cylinder.nc")
    data = data.sel(radiating_dof=["Heave"], influenced_dof=["Heave"]).isel(omega=slice(None, None, every))
    folder.mkdir()
    for number in range(count):
        heavier = data.assign(inertia_matrix=data.inertia_matrix * (1 + number / count / 4))
        heavier.to_netcdf(folder / f"hull{number + 1}.nc", engine="scipy")


def run(folder: Path) -> dict[str, float]:
    """As a user starts it, with Prefect and local workers. The CPU time is that of all its processes."""
    command = [Path(sys.executable).with_name("radcore"), "study", "study.toml"]
    start, cpu, peak = time.perf_counter(), {}, 0
    with (folder / "log").open("w") as log:
        driver = psutil.Popen(command, cwd=folder, stdout=log, stderr=subprocess.STDOUT)
        while driver.poll() is None:
            with suppress(psutil.Error):
                peak = max(peak, driver.memory_info().rss)
                for process in (driver, *driver.children(recursive=True)):
                    cpu[process.pid] = sum(process.cpu_times()[:2])
            time.sleep(0.2)
    seconds, output = time.perf_counter() - start, (folder / "log").read_text()
    if driver.returncode:
        sys.exit(output)
    stored = [path.stat().st_size for path in (folder / "store").rglob("*") if path.is_file()]
    return {
        "wall s": seconds,
        "CPU s": sum(cpu.values()),
        "driver MB": peak / 1e6,
        "lines": output.count("\n"),
        "files": len(stored),
        "store MB": sum(stored) / 1e6,
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("counts", type=int, nargs="+")
    parser.add_argument("--every", type=int, default=1, help="take every so many of the 300 frequencies")
    parser.add_argument("--no-reports", action="store_true")
    options = parser.parse_args()
    for count in options.counts:
        with TemporaryDirectory() as name:
            folder = Path(name)
            write_cases(folder / "in", count, options.every)
            (folder / "study.toml").write_text(STUDY.format(report=str(not options.no_reports).lower()))
            first, again = run(folder), run(folder)
        for title, figures in (("first run", first), ("rerun", again)):
            print(
                f"{count} cases, {title}:", ", ".join(f"{value:.0f} {key}" for key, value in figures.items())
            )
        ratios = ", ".join(f"{again[key] / first[key]:.3f} in {key}" for key in ("wall s", "CPU s"))
        print(f"{count} cases, rerun over first run: {ratios}", flush=True)


if __name__ == "__main__":
    main()
