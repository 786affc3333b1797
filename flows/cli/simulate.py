"""`radcore simulate`: motions in waves or free decay, or the radiation force of a recorded motion."""

import json
import math
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from radcore.core.errors import InputError
from radcore.core.wording import printable
from radcore.flows.cli import options
from radcore.flows.cli.model_options import Speed
from radcore.flows.cli.study_options import NoRepair
from radcore.flows.cli.vessel_option import VesselFile, apply_vessel

if TYPE_CHECKING:
    from xarray import Dataset

    from radcore.core.excitation_model import ExcitationModel
    from radcore.core.hydro import Hydro
    from radcore.core.model import RadiationModel
    from radcore.prepare.problem import Problem
    from radcore.simulate.waves import Waves


def _by_dof(text: str) -> Any:
    return typer.Option(help=f"{text} Repeatable.", metavar="DOF=VALUE")


def command(
    context: typer.Context,
    source: Annotated[
        str | None,
        typer.Argument(
            metavar="INPUT", help="A solver's file, folder or URL. --model with --motion needs none."
        ),
    ] = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="Where the series go: .nc or .csv.")
    ] = None,
    model: Annotated[
        str | None, typer.Option(help="A model file. Default: fit one now.", metavar="FILE")
    ] = None,
    excitation: Annotated[
        str | None,
        typer.Option(help="Take the wave force from this .ssexctn, .npz or .mat model.", metavar="FILE"),
    ] = None,
    speed: Speed = None,
    convolution: Annotated[
        bool, typer.Option("--convolution", help="Convolve with the kernel instead.")
    ] = False,
    motion: Annotated[
        str | None, typer.Option(help="Give the force for this table of time and positions.", metavar="CSV")
    ] = None,
    kernel: Annotated[
        str | None, typer.Option(help="For --motion: convolve with completed, split or classical.")
    ] = None,
    hs: Annotated[float | None, typer.Option(help="Significant height of a JONSWAP sea, in m.")] = None,
    tp: Annotated[float | None, typer.Option(help="Its peak period, in s.")] = None,
    gamma: Annotated[float | None, typer.Option(help="Its peak enhancement. Default: 3.3.")] = None,
    seed: Annotated[int | None, typer.Option(help="Its random phases. Default: 0.")] = None,
    height: Annotated[
        float | None, typer.Option(help="Crest-to-trough height of a regular wave, in m.")
    ] = None,
    period: Annotated[float | None, typer.Option(help="Its period, in s.")] = None,
    heading: options.Heading = None,
    ramp: Annotated[float | None, typer.Option(help="Seconds to full height. Default: five periods.")] = None,
    duration: Annotated[float | None, typer.Option(help="In s. Default: from the waves or the data.")] = None,
    step: Annotated[float | None, typer.Option(help="Of the output, in s. Default: from the data.")] = None,
    initial: Annotated[list[str] | None, _by_dof("Starting position, in m or rad.")] = None,
    stiffness: Annotated[list[str] | None, _by_dof("Mooring stiffness.")] = None,
    damping: Annotated[list[str] | None, _by_dof("Linear damping, such as a power take-off.")] = None,
    drag: Annotated[list[str] | None, _by_dof("c in the force -c |v| v.")] = None,
    vessel: VesselFile = None,
    no_repair: NoRepair = None,
    rho: options.Rho = None,
    g: options.Gravity = None,
    length: options.Length = None,
    frequency_column: options.FrequencyColumn = None,
    vessel_type: options.VesselType = None,
    draught: options.Draught = None,
    water_depth: options.WaterDepth = None,
    excitation_phase: options.ExcitationPhase = None,
    dofs: options.Dofs = None,
    as_json: options.Json = False,
) -> None:
    """Simulate in time. Waves, a free decay, or the radiation force of a recorded motion."""
    sources = {name: context.get_parameter_source(name) for name in context.params}
    _check_combination(
        {f"--{name}" for name, origin in sources.items() if origin and origin.name != "DEFAULT"}
    )

    from radcore.core.strip_theory import check_under_way
    from radcore.io import series_files
    from radcore.io.models.saving import load_excitation, load_model
    from radcore.simulate.force import radiation_force
    from radcore.simulate.motions import simulate_motions

    if output is not None:
        output = output.expanduser()
        series_files.check_target(output, [source, model, motion, excitation])
    waves = _waves(hs, tp, gamma, seed, height, period, heading)
    per_dof = {
        "initial_position": _values("initial", initial),
        "stiffness": _values("stiffness", stiffness),
        "damping": _values("damping", damping),
        "drag": _values("drag", drag),
    }
    hydro = None
    if source is not None:
        hydro = options.read_input(
            source,
            rho,
            g,
            length,
            frequency_column,
            dofs,
            vessel_type,
            draught,
            water_depth,
            excitation_phase,
        )
        hydro = apply_vessel(hydro, vessel)
    loaded = None if model is None else load_model(model, hydro)
    if speed is None:
        speed = loaded.speed if loaded else 0.0
    if speed and (known := loaded or hydro):
        check_under_way(known.dofs, speed)
    by_kernel = convolution or kernel is not None
    if motion is not None and (known := loaded or hydro):
        record = series_files.read_motion(motion, known.dofs)
        if loaded is not None:
            known = loaded.at_speed(speed)
        elif hydro is not None:
            problem = _repaired(hydro, no_repair or [])
            known = problem.hydro if by_kernel else _fit(problem).at_speed(speed)
        series = radiation_force(known, *record, kernel=kernel)
    elif hydro is not None:
        wave_model = None if excitation is None else load_excitation(excitation, hydro)
        _check_before_fitting(hydro, waves, speed, wave_model, per_dof, {"duration": duration, "step": step})
        problem = _repaired(hydro, no_repair or [])
        radiation = None if by_kernel else (loaded or _fit(problem)).at_speed(speed)
        settings: dict[str, Any] = {**per_dof, "duration": duration, "step": step, "ramp": ramp}
        series = simulate_motions(problem.hydro, radiation, waves, excitation=wave_model, **settings)
    if output is not None:
        series_files.write_series(series, output)
    _print_summary(series, output, as_json)


def _check_combination(given: set[str]) -> None:
    sea, regular = {"--hs", "--tp", "--gamma", "--seed"}, {"--height", "--period"}
    dynamics = {"--heading", "--ramp", "--duration", "--step", "--excitation", "--vessel"}
    dynamics |= {"--initial", "--stiffness", "--damping", "--drag"}
    for first, second in (
        ({"--model", "--speed"}, {"--convolution", "--kernel"}),
        (sea, regular),
        ({"--motion"}, sea | regular | dynamics),
    ):
        if given & first and given & second:
            raise InputError(
                f"{min(given & first)} and {min(given & second)} exclude each other", "Drop one."
            )
    for some, needed in ((sea, {"--hs", "--tp"}), (regular, regular), ({"--kernel"}, {"--motion"})):
        if given & some and needed - given:
            raise InputError(f"{min(given & some)} needs {min(needed - given)}", "Give both.")
    if not given & (sea | regular | {"--initial", "--motion"}):
        remedy = "Give --hs and --tp, --height and --period, --initial DOF=VALUE, or --motion CSV."
        raise InputError("there is nothing to simulate", remedy)
    if (idle := given & {"--heading", "--ramp", "--excitation"}) and not given & (sea | regular):
        raise InputError(f"{min(idle)} needs waves", "Add them, or drop it.")
    if "--source" not in given and (not given >= {"--model", "--motion"} or "--dofs" in given):
        raise InputError("there is no INPUT", "Name a solver's file.")


def _waves(
    hs: float | None,
    tp: float | None,
    gamma: float | None,
    seed: int | None,
    height: float | None,
    period: float | None,
    degrees: float | None,
) -> "Waves | None":
    from radcore.simulate.waves import Jonswap, RegularWave

    heading = None if degrees is None else math.radians(degrees)
    if hs is not None and tp is not None:
        return Jonswap(hs, tp, Jonswap.gamma if gamma is None else gamma, seed or 0, heading)
    return None if height is None or period is None else RegularWave(height, period, heading)


def _values(name: str, texts: list[str] | None) -> dict[str, float]:
    values = {}
    for text in texts or []:
        dof, _, number = text.rpartition("=")
        try:
            value = float(number)
        except ValueError:
            dof = ""
        if not dof or dof in values:
            cause = f"{dof!r} is given twice" if dof else f"{text!r} is not DOF=VALUE"
            raise InputError(cause, f"Write each once, as --{name} heave=0.5.", place=f"--{name}")
        values[dof] = value
    return values


def _repaired(hydro: "Hydro", skip: list[str]) -> "Problem":
    from radcore.prepare.problem import prepare, repairs_except
    from radcore.quality.folding import folded

    problem = prepare(hydro, repairs=repairs_except(skip))
    for change in folded(problem.changes):
        print(printable(f"repair: {change.message}"), file=sys.stderr)
    return problem


def _fit(problem: "Problem") -> "RadiationModel":
    from radcore.api.fit_options import FitOptions
    from radcore.api.fit_result import fit_problem
    from radcore.flows.console.fit_progress import showing_progress
    from radcore.flows.console.progress import Progress

    with showing_progress(Progress().say):
        result = fit_problem(problem, FitOptions())
    model, scores = result.model, result.scores
    rao = "" if scores.rao_error is None else f", RAO error {100 * scores.rao_error:.2g}%"
    figures = f"{model.states} states, impedance error {100 * scores.impedance_error:.2g}%{rao}"
    print(f"fitted a passive model: {figures}", file=sys.stderr)
    return model


def _check_before_fitting(
    hydro: "Hydro",
    waves: "Waves | None",
    speed: float,
    excitation: "ExcitationModel | None",
    per_dof: dict[str, dict[str, float]],
    times: dict[str, float | None],
) -> None:
    from radcore.core.vessel import Mechanics
    from radcore.simulate.wave_record import encounter_for
    from radcore.simulate.waves import check_positive

    Mechanics.of(hydro)
    hydro.indices([dof for values in per_dof.values() for dof in values])
    check_positive(**{name: seconds for name, seconds in times.items() if seconds is not None})
    if waves is not None:
        encounter_for(hydro, waves, speed, excitation)


def _print_summary(series: "Dataset", output: Path | None, as_json: bool) -> None:
    from radcore.simulate.series import unit

    time, rows = series["time"].values, []
    for dof in series["dof"].values.tolist():
        position, radiation = (series[name].sel(dof=dof).values for name in ("position", "radiation_force"))
        figures = {
            "std": position.std(),
            "min": position.min(),
            "max": position.max(),
            "force_std": radiation.std(),
        }
        rows.append({"dof": dof, **{name: float(value) for name, value in figures.items()}})
    if as_json:
        head = {"samples": time.size, "duration": float(time[-1] - time[0]), "radiation": series.radiation}
        print(json.dumps({**head, "output": output and str(output), "dofs": rows}, indent=2))
        return
    print(f"{time.size} samples over {time[-1] - time[0]:g} s, radiation by {series.radiation}")
    names = [printable(row["dof"]) for row in rows]
    width = max(map(len, names))
    print(f"{'':{width}}  {'std':>10} {'min':>10} {'max':>10}      radiation force std")
    for name, row in zip(names, rows, strict=True):
        motion = " ".join(f"{row[key]:10.4g}" for key in ("std", "min", "max"))
        force = f"{row['force_std']:10.4g} {unit('force', row['dof'])}"
        print(f"{name:{width}}  {motion} {unit('position', row['dof']):3}  {force}")
    print(
        "nothing was written; add -o FILE.nc or FILE.csv for the series"
        if output is None
        else f"wrote {output}"
    )
