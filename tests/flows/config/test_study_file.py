import re
import shutil
import tomllib
from pathlib import Path

import numpy as np
import pytest
from pydantic import BaseModel

from radcore.flows.config import study_file
from radcore.flows.config.loaded_study import load_study
from tests.studies import CYLINDER, TINY, write_study

ROOT = Path(__file__).parents[3]
HSVD = '[[methods]]\nname = "hsvd"\n'


def load(study, **overrides):
    return load_study(str(study), overrides, needs_store=False)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("tolerence = 0.1", "tolerence: there is no key 'tolerence'. Did you mean tolerance?"),
        ("tolerance = 5", "tolerance: 5 will not do. Give a value less than 1"),
        ('tolerance = "1%"', "tolerance: '1%' will not do"),
        ("tolerance = nan", "tolerance: nan will not do"),
        ("rho = 1000", "It belongs under [data]"),
        ("[sweep]\ntolerance = 0.1", "It belongs above the first table"),
        ("[kernel]\ntail = 'long'", "kernel.tail: 'long' will not do. Give 'auto'"),
        ("[kernel]\nduration = inf", "kernel.duration"),
        ("[sweep]\nperiods = 5", "sweep: 5 periods do not hold"),
        ("[methods]\nname = 'hsvd'", "Write it as [[methods]]"),
        ("[[methods]]\nname = 'svd'", "methods[1]: there is no method 'svd'"),
        ("[[methods]]\norders = 4", "methods[1].name: is missing"),
        (HSVD + HSVD + "orders = [4, 0]", "methods[2].orders[2]: 0 will not do"),
        (HSVD + "orders = true", "methods[1].orders"),
        (HSVD + "variants = 'SSM9'", "has no variant 'SSM9'"),
        (HSVD + "options = { speed = 1 }", "has no option 'speed'"),
        (HSVD + "reductions = 'modal'", "there is no reduction 'modal'"),
        (HSVD + "reduced_orders = 4", "has no scheme"),
        (HSVD + "orders = 20\nn_t = 20", "too few for order 20"),
        ("[data]\ndofs = ['yaw']", "there is no DOF 'yaw'"),
        ("[data]\nheading = 45", "no excitation at 45 degrees"),
        ("[data]\nband = [2, 1]", "is no band"),
        ("[vessel]\nmass = [1, 2]", "vessel.mass: does not match the 3 chosen DOFs"),
        ("[vessel]\nmass = [1, 0, 1]", "Heave has no positive mass"),
        ("[vessel]\ndamping = 3", "vessel.damping: 3 will not do. Give rows of numbers"),
        ("[vessel]\ndamping = { Roll = 1 }", "vessel.damping: there is no DOF 'Roll'"),
        ("[repair]\nskip = 'noise'", "there is no repair 'noise'"),
        ("[sea]\ntp = 0.1", "do not reach a wave period"),
        ("[cluster]\nworkers = 2\nscheduler = 'x:1'", "exclude each other"),
        ("[cluster.tls]\nca_file = 'a'\ncert = 'b'", "cluster.tls.ca_file: there is no file"),
        ("[cluster.jobs]\nsystem = 'slurm'\ncore = 1", "Did you mean cores?"),
        ("[cluster.jobs]\nsystem = 'slurm'\nmemory = 'lots'", "cluster.jobs.memory: 'lots' is no amount"),
        ("[cluster]\nthreads = 2\njobs.system = 'pbs'", "threads is above the cores"),
        ("time_limit = '2 weeks'", "time_limit: '2 weeks' is not a length of time"),
        ("keep = 0", "keep: 0 will not do"),
        ('input = "absent.nc"', "absent.nc: cannot be read"),
        ('input = "mesh*.nc"', "nothing matches"),
        ("input = []", "there is no input"),
        ('input = "C:\\Users\\x.nc"', "Write paths with /"),
        ("tolerance = 0,01", "line 4, column 14: is not valid TOML"),
    ],
)
def test_a_mistake_is_one_line_before_anything_starts(tmp_path, cli, text, message):
    code, output, error = cli("study", write_study(tmp_path, text), "--store", tmp_path / "store")
    assert (code, output) == (2, "") and message in error and error.count("\n") == 1
    assert not (tmp_path / "store").exists()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_file_from_windows(tmp_path, encoding):
    study = write_study(tmp_path, TINY, top='name = "bouée"')
    plain = load(study)
    study.write_bytes(study.read_text(encoding="utf-8").replace("\n", "\r\n").encode(encoding))
    assert load(study).name == "bouée" and load(study).wanted == plain.wanted


def test_the_vessel_can_be_given_or_added_to(tmp_path, cylinder):
    text = """
    [data]
    dofs = ["pitch", "surge"]
    [vessel]
    mass = { Surge = 9e5 }
    extra_stiffness = [[100, 2], [2, 0]]
    extra_damping = [5, 7]
    """
    hydro = load(write_study(tmp_path, text + TINY)).cases[0].problem.hydro
    original = cylinder.select(["Surge", "Pitch"])
    assert hydro.dofs == ("Surge", "Pitch")
    assert np.diag(hydro.mass).tolist() == [9e5, original.mass[1, 1]]
    assert np.array_equal(hydro.stiffness, original.stiffness + np.array([[100, 2], [2, 0]]))
    assert np.array_equal(hydro.linear_damping, np.diag([5, 7]))


def test_cases_are_named_apart_and_sorted_as_numbers(tmp_path):
    root = tmp_path / "a [draft]"
    for name in ("mesh10", "mesh2"):
        (root / name).mkdir(parents=True)
        shutil.copy(CYLINDER, root / name / "out.nc")
    own = '[[cases]]\nname = "../deep"\ninput = "cylinder.nc"\ndata.dofs = "heave"\n'
    text = own + "[data]\nband = [0.1, 2]\n" + TINY
    study = write_study(root, text, top='input = ["mesh*/out.nc", "mesh2/out.nc"]')
    cases = load(study).cases
    assert [case.name for case in cases] == ["mesh2-out", "mesh10-out", "deep"]
    assert cases[2].problem.hydro.dofs == ("Heave",) and cases[2].problem.settings.band == (0.1, 2)
    assert {case.problem.hydro.dofs for case in load(study, data={"dofs": ["surge"]}).cases} == {("Surge",)}


def test_the_command_line_takes_precedence(tmp_path, monkeypatch):
    text = TINY + '[cluster]\nscheduler = "x:1"\n[repair]\nskip = "spikes"'
    study = write_study(tmp_path / "own", text, top='store = "s"')
    monkeypatch.chdir(tmp_path)
    assert load(study).store == str(tmp_path / "own" / "s")
    ready = load(study, store="t", cluster={"workers": 0}, repair={"skip": ["symmetry"]})
    assert (ready.store, ready.cluster.workers, ready.cluster.scheduler) == (str(tmp_path / "t"), 0, None)
    assert ready.settings.repair.skip == ["spikes", "symmetry"]


def test_the_manual_names_every_key_and_its_examples_are_valid():
    manual = (ROOT / "docs" / "study-file.md").read_text(encoding="utf-8")
    tables = [
        kind for kind in vars(study_file).values() if isinstance(kind, type) and issubclass(kind, BaseModel)
    ]
    vessel = (ROOT / "docs" / "vessel.md").read_text(encoding="utf-8")
    words = set(re.findall(r"\w+", " ".join(re.findall(r"`([^`\n]+)`", manual + vessel))))
    assert {key for kind in tables for key in kind.model_fields} - words == set()
    pages = manual + (ROOT / "docs" / "scheduled-study.md").read_text(encoding="utf-8")
    examples = re.findall(r"```toml\n(.*?)```", pages, re.S)
    assert len(examples) > 3
    for example in examples:
        study_file.checked({"input": "x.nc", **tomllib.loads(example)})
