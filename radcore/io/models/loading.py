"""The model formats by their names, and reading a model from any of them."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from importlib import import_module
from pathlib import Path
from types import ModuleType

from radcore.core.errors import InputError
from radcore.core.excitation_model import ExcitationModel
from radcore.core.hydro import Hydro
from radcore.core.model import RadiationModel
from radcore.io.files.destination import Target
from radcore.io.files.text import read_bytes
from radcore.io.models import hydrodyn, matrices
from radcore.io.solvers.reading import reading

SUFFIXES = (".npz", ".mat", ".ss", ".ssexctn", ".fst", ".h5", ".fmu")
# MSS's own naming, as in tankerABC.mat.
MSS = "ABC.mat"
# Formats that change the model, with the modules that write them and read them back.
SIMULATORS = {".ss": ("potfile", "hydrodyn"), ".h5": ("wecsim", "wecsim"), MSS: ("mss_model", "mss_model")}


def format_module(name: str) -> ModuleType:
    """Imported on use, as h5py and the rest are slow to load."""
    return import_module(f"radcore.io.models.{name}")


def format_of(path: Target) -> str:
    """The suffix in lower case, or "ABC.mat"."""
    path = Path(path)
    if path.suffix.lower() not in SUFFIXES:
        raise InputError("the suffix names no model format", f"End the name in {', '.join(SUFFIXES)}.", path)
    return MSS if path.suffix.lower() == ".mat" and path.stem.endswith("ABC") else path.suffix.lower()


@contextmanager
def _loading(path: Path) -> Iterator[None]:
    """Whatever goes wrong in the block is an `InputError` that names the file."""
    read_bytes(path, 1)
    try:
        with reading(path, "a model"):
            yield
    except InputError as error:
        raise InputError(error.cause, error.remedy, error.file or path, error.place) from error.__cause__


def load_model(path: Target, hydro: Hydro | None = None) -> RadiationModel:
    """Read a radiation model, whoever wrote it. A simulator's file gives what that simulator would run.

    Parameters
    ----------
    path
        A .npz, a .mat (radcore's, or MSS's vesselABC), an OpenFAST .ss, a WEC-Sim .h5 or radcore's .fmu.
    hydro
        Supplies what a file lacks: DOF names, the density, and A_inf for a .ss with no .1 file beside it.

    Returns
    -------
    RadiationModel
        In SI units, with z up.

    Raises
    ------
    InputError
        If the file cannot be read, holds no such model, or is from a later radcore.

    Examples
    --------
    >>> saved = radcore.save_model(radcore.fit(hydro.select(["heave"]), 3), "hull.npz")
    >>> radcore.load_model("hull.npz")
    RadiationModel(3 states, 1 DOFs)
    """
    path, kind = Path(path).expanduser(), format_of(path)
    if kind == ".ssexctn":
        raise InputError("holds an excitation model", "Use it as the excitation: see load_excitation.", path)
    if kind == ".fst":
        raise InputError("is a deck", "Give the .ss that its PotFile names.", path)
    with _loading(path):
        if kind == ".fmu":
            with _matrices_of(path) as inner:
                return matrices.read(inner, hydro)
        if kind in (".ss", ".h5"):
            return format_module(SIMULATORS[kind][1]).read(path, hydro)
        if "vesselABC" in matrices.names_in(path):
            return format_module("mss_model").read(path, hydro)
        return matrices.read(path, hydro)


def load_excitation(path: Target, hydro: Hydro | None = None) -> ExcitationModel:
    """Read an excitation model, whoever wrote it.

    Parameters
    ----------
    path
        An OpenFAST .ssexctn, or a .npz, .mat or .fmu that has one.
    hydro
        Names the DOFs of a .ssexctn, and selects them. Default: six for each body.

    Returns
    -------
    ExcitationModel
        In SI units and radians.

    Raises
    ------
    InputError
        If the file cannot be read or holds no such model.
    """
    path, kind = Path(path).expanduser(), format_of(path)
    if kind not in (".ssexctn", ".npz", ".mat", ".fmu"):
        raise InputError(
            "this format holds no excitation model", "Give a .ssexctn, .npz, .mat or .fmu.", path
        )
    if kind == ".ssexctn":
        with _loading(path):
            return hydrodyn.read_excitation(path, hydro)
    with _loading(path), _matrices_of(path) as file:
        return matrices.read_excitation(file)


def models_in(path: Target) -> tuple[bool, bool]:
    """Whether the file is meant to hold a radiation model, and whether an excitation model."""
    path, kind = Path(path).expanduser(), format_of(path)
    if kind not in (".npz", ".mat", ".fmu"):
        return kind != ".ssexctn", kind == ".ssexctn"
    with _loading(path), _matrices_of(path) as file:
        names = matrices.names_in(file)
    return "A" in names or "excitation_A" not in names, "excitation_A" in names


def _matrices_of(path: Path) -> AbstractContextManager[Path]:
    return format_module("fmu").models_of(path) if format_of(path) == ".fmu" else nullcontext(path)
