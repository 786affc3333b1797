"""How often each sea occurs at a site."""

from dataclasses import dataclass

from radcore.core.hydro import Array

# The spectral moment that each kind of mean period comes from. The peak period has none.
PERIOD_MOMENTS = {"Tp": None, "Te": -1, "Tz": 2}


@dataclass(frozen=True, eq=False)
class Site:
    """A scatter diagram.

    Attributes
    ----------
    hs, periods
        The middles of its bins, ascending, in m and s.
    kind
        What the periods are: "Tp", "Te" or "Tz".
    occurrence
        [hs, period]: shares of the year, which add up to 1.
    """

    hs: Array
    periods: Array
    kind: str
    occurrence: Array
    source: str = ""
