"""`radcore fit`: one good model, in this process."""

import json
import math
import sys
from dataclasses import replace

import typer

from radcore.core.errors import InputError
from radcore.flows.cli import model_options, options, study_options
from radcore.flows.cli.vessel_option import Seas, VesselFile, apply_vessel


def command(
    context: typer.Context,
    source: options.Input,
    output: model_options.Output,
    seas: Seas = None,
    max_states: model_options.MaxStates = None,
    tolerance: model_options.Tolerance = None,
    pair_tolerance: model_options.PairTolerance = None,
    band: options.Band = None,
    report: model_options.Report = None,
    as_json: options.Json = False,
    excitation: model_options.Excitation = False,
    excitation_states: model_options.ExcitationStates = None,
    advance: model_options.Advance = None,
    speed: model_options.Speed = None,
    vessel: VesselFile = None,
    rho: options.Rho = None,
    g: options.Gravity = None,
    length: options.Length = None,
    frequency_column: options.FrequencyColumn = None,
    vessel_type: options.VesselType = None,
    draught: options.Draught = None,
    dofs: options.Dofs = None,
    heading: options.Heading = None,
    fix_added_mass_inf: model_options.FixAddedMass = False,
    threads: model_options.Threads = None,
    no_remedy: model_options.NoRemedy = False,
    no_repair: study_options.NoRepair = None,
    protect: study_options.Protect = None,
    method: model_options.Method = "passive",
    variant: model_options.Variant = None,
    order: model_options.Order = None,
    n_t: model_options.KernelSteps = None,
    duration: model_options.KernelDuration = None,
    tail: model_options.Tail = "auto",
    option: model_options.MethodOptions = None,
    passivate: model_options.Passivate = False,
    reduction: model_options.Reduction = None,
    reduced_order: model_options.ReducedOrder = None,
) -> None:
    """Fit one compact, passive model and write it. Exits with 3 if it misses the tolerance."""
    from radcore.api.fit_options import ExcitationOptions, FitOptions
    from radcore.api.fit_result import fit_problem
    from radcore.assess.excitation_scores import assess_excitation
    from radcore.assess.speed_scores import assess_speed
    from radcore.core.candidate import Candidate
    from radcore.core.defaults import DEFAULT_TOLERANCE
    from radcore.core.strip_theory import check_under_way
    from radcore.flows.cli.excitation_output import fitted_excitation, wants_excitation, write_alone
    from radcore.flows.console import fit_summary
    from radcore.flows.console.fit_progress import showing_progress
    from radcore.flows.console.model_summary import Extras
    from radcore.flows.console.progress import Progress
    from radcore.io.models.saving import check_target, format_of, keeps_added_mass_inf, save_model
    from radcore.prepare.problem import Settings, repairs_except
    from radcore.quality.folding import folded
    from radcore.report.page_path import check_page

    excitation = wants_excitation(output, excitation, excitation_states, advance)
    check_target(output, [source], excitation=excitation, speed=speed or 0.0)
    pairs = model_options.method_options(option)
    candidate = Candidate(method, variant, order, n_t, pairs, passivate, reduction, reduced_order)
    only_excitation = format_of(output) == ".ssexctn"
    if only_excitation and (report or pair_tolerance or candidate != Candidate("passive")):
        cause = "--report, --pair-tolerance and a method's options are for a radiation model"
        raise InputError(cause, "Write a .ss with --excitation, which gives both files.", output)
    if report:
        check_page(report)

    hydro = options.read_input(source, rho, g, length, frequency_column, dofs, vessel_type, draught)
    progress = Progress()
    if speed:
        check_under_way(hydro.dofs, speed)
    if not fix_added_mass_inf and hydro.added_mass_inf is not None and keeps_added_mass_inf(output, [source]):
        progress.say("keeping the file's A_inf, since HydroDyn will take it from the .1 file")
        fix_added_mass_inf = True
    angle = None if heading is None else math.radians(heading)
    asked = FitOptions(
        candidate,
        max_states,
        tolerance,
        pair_tolerance,
        Settings(band, angle, tail, duration, fix_added_mass_inf, seas),  # type: ignore[arg-type]
        repair=tuple(sorted(repairs_except(no_repair))),
        protect=(protect,) if protect else (),
        threads=threads,
        excitation=ExcitationOptions(excitation_states, advance, speed or 0.0) if excitation else None,
    )
    problem = asked.prepared(apply_vessel(hydro, vessel))
    for change in folded(problem.changes):
        progress.say(f"repair: {change.message}")
    if only_excitation:
        limit = max_states if excitation_states is None else excitation_states
        alone = fitted_excitation(problem, limit, tolerance, advance, speed)
        write_alone(alone, problem, output, [source], as_json)
        sys.exit(3 if alone.missed else 0)

    with showing_progress(progress.say):
        result = fit_problem(problem, asked)
    model, waves = result.model.at_speed(speed or 0.0), result._waves.model if result._waves else None
    limit_of_error = result.tolerance or DEFAULT_TOLERANCE
    saved = save_model(model, output, problem, excitation=waves, tolerance=limit_of_error, inputs=[source])
    result, files = replace(result, _written=saved.scores), [str(file) for file in saved.files]
    for note in saved.notes:
        progress.warn(note)
    if report:
        from radcore.assess.results import single_result
        from radcore.report.page import write_report

        results = single_result(problem, result.model, method, result.tolerance, result.reason)
        write_report(replace(results, excitation=waves, speeds=(speed,) if speed else ()), report)
        files.append(str(report))

    extras = Extras(
        assess_excitation(problem, waves) if waves else None,
        assess_speed(problem, model, speed) if speed else None,
        saved.hydrodyn_step,
        saved.instructions,
    )
    missed = result.within_tolerance is False
    if as_json:
        print(json.dumps({**result.as_dict(not no_remedy), "files": files, **extras.as_dict()}, indent=2))
    else:
        print(fit_summary.summary(result, files, extras.facts()), flush=True)
        if missed and not no_remedy:
            progress.say("the model is written; looking for options that meet the tolerance")
            print(fit_summary.remedy(result, context))
        extras.print_instructions()
    for message in result.warnings:
        progress.warn(message)
    if missed:
        sys.exit(3)
