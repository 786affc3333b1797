"""`radcore fit`: one good model, in this process."""

import math
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import typer

from radcore.core.errors import InputError
from radcore.flows.cli import deck_options, model_options, options, study_options
from radcore.flows.cli.vessel_option import Seas, VesselFile, apply_vessel

if TYPE_CHECKING:
    from radcore.core.hydro import Hydro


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
    water_depth: options.WaterDepth = None,
    excitation_phase: options.ExcitationPhase = None,
    dofs: options.Dofs = None,
    heading: deck_options.Headings = None,
    deck: deck_options.DeckFile = None,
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
    from radcore.core.candidate import Candidate
    from radcore.core.strip_theory import check_under_way
    from radcore.flows.cli.excitation_output import fitted_excitation, wants_excitation, written_alone
    from radcore.flows.cli.fit_output import FitOutput, at_heading
    from radcore.flows.console.fit_progress import showing_progress
    from radcore.flows.console.progress import Progress
    from radcore.io.models.saving import check_target, format_of, keeps_added_mass_inf
    from radcore.prepare.problem import Settings, repairs_except
    from radcore.prepare.reference import heading_index
    from radcore.quality.folding import folded
    from radcore.report.page_path import check_page

    excitation = wants_excitation(output, excitation, excitation_states, advance)
    outputs = deck_options.outputs_by_heading(output, heading)
    for path in outputs:
        check_target(path, [source], excitation=excitation, speed=speed or 0.0, deck=deck)
    pairs = model_options.method_options(option)
    candidate = Candidate(method, variant, order, n_t, pairs, passivate, reduction, reduced_order)
    only_excitation = format_of(output) == ".ssexctn"
    if only_excitation and (report or pair_tolerance or candidate != Candidate("passive")):
        cause = "--report, --pair-tolerance and a method's options are for a radiation model"
        raise InputError(cause, "Write a .ss with --excitation, which gives both files.", output)
    if report:
        check_page(report)

    def read(rho: float | None, g: float | None, length: float | None) -> "Hydro":
        others = frequency_column, dofs, vessel_type, draught, water_depth, excitation_phase
        return options.read_input(source, rho, g, length, *others)

    hydro = deck_options.read_for_deck(read, {"rho": rho, "g": g, "length": length}, deck)
    if heading is None:
        outputs = {output: deck_options.deck_heading(hydro, deck, excitation)}
    for angle in outputs.values():
        heading_index(hydro, angle)
    progress = Progress()
    if speed:
        check_under_way(hydro.dofs, speed)
    beside_a_table = any(keeps_added_mass_inf(path, [source]) for path in outputs)
    if not fix_added_mass_inf and hydro.added_mass_inf is not None and beside_a_table:
        progress.say("keeping the file's A_inf, since HydroDyn will take it from the .1 file")
        fix_added_mass_inf = True
    asked = FitOptions(
        candidate,
        max_states,
        tolerance,
        pair_tolerance,
        Settings(band, next(iter(outputs.values())), tail, duration, fix_added_mass_inf, seas),  # type: ignore[arg-type]
        repair=tuple(sorted(repairs_except(no_repair))),
        protect=(protect,) if protect else (),
        threads=threads,
        excitation=ExcitationOptions(excitation_states, advance, speed or 0.0) if excitation else None,
    )
    problem = asked.prepared(apply_vessel(hydro, vessel))
    for change in folded(problem.changes):
        progress.say(f"repair: {change.message}")
    writer = FitOutput(context, source, deck, speed or 0.0, as_json, not no_remedy, progress)
    summaries: list[dict[str, Any]] = []
    result = None
    for path, angle in outputs.items():
        if summaries:
            asked = replace(asked, settings=replace(asked.settings, heading=angle))
            problem = replace(problem, settings=asked.settings)
        page = report
        if len(outputs) > 1:
            degrees = math.degrees(angle or 0.0)
            page = report and deck_options.named_for(report, degrees)
            writer.announce(degrees)
        if only_excitation:
            limit = max_states if excitation_states is None else excitation_states
            alone = fitted_excitation(problem, limit, tolerance, advance, speed)
            summaries.append(written_alone(alone, problem, path, [source], as_json))
            continue
        with showing_progress(progress.say):
            result = fit_problem(problem, asked) if result is None else at_heading(result, problem, asked)
        summaries.append(writer.write(result, path, page))
    writer.finish(summaries, outputs.values())
