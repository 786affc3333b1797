"""Units of length, mass and force in SI, and telling them from rho and g where a file names none."""

from dataclasses import dataclass

STANDARD_GRAVITY, SEA_WATER = 9.80665, 1025.0
_POUND, _FOOT = 0.45359237, 0.3048
_SLUG = _POUND * STANDARD_GRAVITY / _FOOT
LENGTHS = {"m": 1.0, "cm": 0.01, "mm": 0.001, "km": 1e3, "ft": _FOOT, "in": _FOOT / 12}
MASSES = {"kg": 1.0, "tonne": 1e3, "g": 1e-3, "kt": 1e6, "lb": _POUND, "slug": _SLUG, "kslug": 1e3 * _SLUG}
# Any two of these unit systems differ by more than twice this in g or in rho.
_GRAVITY_RANGE, _DENSITY_RANGE = 0.05, 0.25


@dataclass(frozen=True)
class UnitSystem:
    """A file's units of mass and length, in kg and m. Time is in seconds, and all else follows."""

    mass: float = 1.0
    length: float = 1.0

    @property
    def density(self) -> float:
        return self.mass / self.length**3


def length_unit(g: float) -> str | None:
    """The one of `LENGTHS` in which this is gravity on Earth."""
    fits = (name for name, unit in LENGTHS.items() if abs(g * unit / STANDARD_GRAVITY - 1) < _GRAVITY_RANGE)
    return next(fits, None)


def length_by_density(rho: float) -> str | None:
    """Where there is no gravity: feet, if this is water's density in pounds or slugs to the cubic foot."""
    return "ft" if mass_unit(rho, _FOOT) in ("lb", "slug", "kslug") else None


def mass_unit(rho: float, length: float) -> str | None:
    """The one of `MASSES` in which this is the density of water, with that unit of length."""
    water = SEA_WATER * length**3
    return next((name for name, unit in MASSES.items() if abs(rho * unit / water - 1) < _DENSITY_RANGE), None)
