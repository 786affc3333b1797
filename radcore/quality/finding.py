"""What the audit says of the data."""

from dataclasses import dataclass

MENDED = "`fit` and `study` do so by default"


@dataclass(frozen=True)
class Finding:
    """One thing that the user should know.

    Attributes
    ----------
    kind
        A keyword such as "spikes", "units" or "excitation". The manual's page on the audit lists them.
    severity
        "warning" for a fault in the data, "note" for what is only worth knowing.
    dofs
        The DOFs that it concerns.
    band
        In rad/s; None for all frequencies.
    size
        Scale-free; the message says of what.
    message, advice
        What was found, and what to do about it.
    option
        The command's arguments with which the file is read right, such as ``("--rho", "1025")``, or empty.
    """

    kind: str
    severity: str
    dofs: tuple[str, ...]
    band: tuple[float, float] | None
    size: float
    message: str
    advice: str
    option: tuple[str, ...] = ()
