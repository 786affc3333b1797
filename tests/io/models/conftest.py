import numpy as np
import pytest

from examples import small_turbine


@pytest.fixture(scope="session")
def turbine_coefficients(tmp_path_factory):
    """A folder with the small turbine's tables in hydro/."""
    folder = tmp_path_factory.mktemp("turbine")
    small_turbine.write_coefficients(folder / "hydro" / "hull")
    return folder


@pytest.fixture
def two_body_deck(turbine_coefficients, tmp_path):
    """Write a deck with two of the hulls, in one file (NBodyMod = 1) or in a file each."""

    def write(version, coupling, **values):
        for suffix, modes in ((".1", (1, 2)), (".3", (2,)), (".hst", (0, 1))):
            text, lines = (turbine_coefficients / f"hydro/hull{suffix}").read_text(), []
            (tmp_path / f"one{suffix}").write_text(text)
            for words in map(str.split, text.splitlines()):
                lines += [words, [str(int(word) + 6) if k in modes else word for k, word in enumerate(words)]]
            (tmp_path / f"two{suffix}").write_text("".join(" ".join(words) + "\n" for words in lines))
        values |= {"NBody": 2, "NBodyMod": coupling, "PtfmRefxt": "-8, 8", "PtfmCOBxt": "-8, 8"}
        values |= dict.fromkeys(("PtfmRefyt", "PtfmRefztRot", "PtfmCOByt", "NAddDOF"), "0 0")
        values |= {"PtfmRefzt": "-7.5 -7.5", "PtfmVol0": "776.4566 776.4566"}
        values |= {"PotFile": '"two"'} if coupling == 1 else {"PotFile": '"one", "one"', "WAMITULEN": "1 1"}
        layout = np.eye(2) if coupling == 1 else np.ones((1, 2))
        mooring, drag = (np.kron(layout, matrix) for matrix in (small_turbine.MOORING, small_turbine.DRAG))
        return small_turbine.write_deck(tmp_path, version, (), mooring, drag, **values)

    return write
