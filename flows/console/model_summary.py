"""What `fit`, `check` and `export` say beside a radiation model's scores: waves, speed and the simulator."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from radcore.assess.excitation_scores import ExcitationScores, excitation_facts
from radcore.assess.speed_scores import SpeedScores, speed_facts
from radcore.core.wording import printable

if TYPE_CHECKING:
    from radcore.io.models.saving import Saved


@dataclass(frozen=True)
class Extras:
    """Each is None, or empty, where it does not apply. The last four are as in `Saved`."""

    excitation: ExcitationScores | None = None
    at_speed: SpeedScores | None = None
    hydrodyn_step: float | None = None
    instructions: tuple[str, ...] = ()
    accurate_step: float | None = None
    start_up: float | None = None

    def of_file(self, saved: "Saved") -> "Extras":
        """With what the simulator needs to run the file."""
        names = ("hydrodyn_step", "instructions", "accurate_step", "start_up")
        return replace(self, **{name: getattr(saved, name) for name in names})

    def as_dict(self) -> dict[str, Any]:
        """The keys for JSON."""
        under_way = self.at_speed or self.excitation
        return {
            "excitation": self.excitation.as_dict() if self.excitation else None,
            "speed": under_way.speed if under_way else 0.0,
            "at_speed": self.at_speed.as_dict() if self.at_speed else None,
            "hydrodyn_step": self.hydrodyn_step,
            "accurate_step": self.accurate_step,
            "start_up": self.start_up,
            "hydrodyn_input": list(self.instructions),
        }

    def facts(self) -> dict[str, str]:
        """Label and text."""
        lines = speed_facts(self.at_speed) if self.at_speed else {}
        if self.excitation:
            lines |= excitation_facts(self.excitation)
        if self.hydrodyn_step is not None:
            lines["HydroDyn step"] = f"{self.hydrodyn_step:g} s at most, for stability"
        if self.accurate_step is not None:
            lines["HydroDyn step"] += f"; {self.accurate_step:g} s for accuracy"
        return lines

    def print_instructions(self) -> None:
        if self.instructions:
            print("", *map(printable, self.instructions), sep="\n")


def labelled(lines: Mapping[str, str]) -> str:
    """Label and text in two columns."""
    return "\n".join(printable(f"{label:<16} {text}") for label, text in lines.items())
