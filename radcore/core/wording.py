"""Scores and names as text, the same on the terminal and in the report."""

import math
import re
import shlex
import sys
from collections.abc import Mapping, Sequence
from typing import Any

ERROR_NAMES = {
    "impedance_error": "impedance error",
    "rao_error": "RAO error",
    "motion_error": "motion error",
    "power_error": "power error",
    "force_error": "force error",
    "period_error": "period error",
    "damping_error": "damping error",
    "added_mass_error": "slow added mass error",
}
_SEA_LABELS = {
    "motion_error": ("Motion error", "in the worst sea"),
    "power_error": ("Power error", "in the worst sea"),
    "force_error": ("Force error", "in the worst sea"),
    "period_error": ("Period error", "in the worst natural mode"),
    "damping_error": ("Damping error", "in the worst natural mode"),
    "added_mass_error": ("Added mass", "off at most, from the waves down to zero frequency"),
}
# The estimate of the floor is not carried below this.
_NO_FLOOR = 1e-3


def printable(text: object) -> str:
    """Names from users' files may hold a terminal's control codes."""
    return "".join(letter if letter.isprintable() else "?" for letter in str(text))


def quoted(words: Sequence[str]) -> str:
    """A command to paste into this system's shell. On Windows, both shells know double quotes."""
    if sys.platform != "win32":
        return shlex.join(words)
    return " ".join(word if re.fullmatch(r"[\w.:/\\=+-]+", word) else f'"{word}"' for word in words)


def counted(number: int, noun: str) -> str:
    """As in "1 candidate" and "2 candidates"."""
    return f"{number} {noun}{'' if number == 1 else 's'}"


def percent(fraction: float | None) -> str:
    """To three digits, or a dash for None."""
    return "-" if fraction is None else f"{float(f'{100 * fraction:.3g}'):g}%"


def watts(power: float) -> str:
    """To four digits, in W, kW or MW."""
    size, unit = (1e6, "MW") if abs(power) >= 1e6 else (1e3, "kW") if abs(power) >= 1e3 else (1.0, "W")
    return f"{power / size:.4g} {unit}"


def floor_text(floor: float) -> str:
    """The data's floor, for a user."""
    if floor < _NO_FLOOR:
        return f"under {percent(_NO_FLOOR)}, so passivity itself does not limit a model's accuracy"
    return f"about {100 * floor:.2g}%: no passive model has a lower impedance error on these data"


def facts(scores: Mapping[str, Any], why_no_rao: str | None) -> dict[str, str]:
    """Label and text for what a user needs to know of one model, from its row or `Scores.as_dict`."""

    def error(name: str, where: str = "") -> str:
        raw = scores.get(f"{name}_raw")
        return f"{percent(scores[name])} {where}".strip() + (
            "" if raw is None else f" ({percent(raw)} against the unrepaired data)"
        )

    if scores["rao_error"] is None and not scores["stable"]:
        why_no_rao = why_no_rao or "the motions never settle"
    step, loop = scores["safe_step"], scores["closed_loop"] or "not tested, for want of mass or stiffness"
    in_seas, aside = {}, ""
    if seas := scores.get("seas"):
        in_seas = {"Seas": f"peak periods from {seas[0]:g} to {seas[1]:g} s"}
        in_seas |= {
            label: error(name, where)
            for name, (label, where) in _SEA_LABELS.items()
            if scores[name] is not None
        }
        aside = "over all frequencies, in those seas or not"
    return {
        "States": str(scores["states"]),
        **in_seas,
        "Impedance error": error("impedance_error", aside),
        **({"Worst pair": pair} if (pair := worst_pair(scores)) else {}),
        "RAO error": f"none, as {why_no_rao}" if why_no_rao else error("rao_error"),
        "Stable": f"{'yes' if scores['stable'] else 'no'} (closed loop: {loop})",
        "Passive": _passive(scores),
        "Safe RK4 step": "any" if step is None or math.isinf(step) else f"{step:.3g} s",
    }


def worst_pair(scores: Mapping[str, Any]) -> str | None:
    """The worst pair's error and DOFs; None for the rows of older stores, which do not have them."""
    if scores.get("worst_pair_error") is None:
        return None
    force, motion = scores["worst_pair_force"], scores["worst_pair_motion"]
    entry = f"in {force}" if force == motion else f"between {force} and {motion}"
    return f"{percent(scores['worst_pair_error'])} of its own size, {entry}"


def _passive(scores: Mapping[str, Any]) -> str:
    if scores["passive"]:
        proofs = {"certificate": "proven by its certificate", "hamiltonian": "by the Hamiltonian test"}
        return f"yes, {proofs.get(scores['passivity_test'], 'at sampled frequencies only')}"
    if scores["passivity_test"] == "poles":
        return "no: it has unstable poles"
    depth, where = percent(scores["passivity_violation"]), scores["passivity_frequency"]
    return f"no: the damping falls to -{depth} of the peak at {where:.3g} rad/s"
