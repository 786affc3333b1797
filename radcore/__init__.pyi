# What editors and type checkers see. A test holds it to the lazy table in __init__.py.

from radcore.api.checking import Check as Check
from radcore.api.checking import check as check
from radcore.api.checking import check_excitation as check_excitation
from radcore.api.excitation_fitting import fit_excitation as fit_excitation
from radcore.api.fit_result import FitResult as FitResult
from radcore.api.fitting import fit as fit
from radcore.api.fitting import fit_result as fit_result
from radcore.assess.assessment import Scores as Scores
from radcore.assess.excitation_scores import ExcitationScores as ExcitationScores
from radcore.assess.miss import Miss as Miss
from radcore.assess.results import Results as Results
from radcore.assess.speed_scores import SpeedScores as SpeedScores
from radcore.core.errors import DataWarning as DataWarning
from radcore.core.errors import FitError as FitError
from radcore.core.errors import InputError as InputError
from radcore.core.excitation_model import ExcitationModel as ExcitationModel
from radcore.core.hydro import Body as Body
from radcore.core.hydro import Hydro as Hydro
from radcore.core.hydro import UnderWay as UnderWay
from radcore.core.hydro import WaveResponse as WaveResponse
from radcore.core.model import Certificate as Certificate
from radcore.core.model import RadiationModel as RadiationModel
from radcore.flows.study_api import run_study as run_study
from radcore.io.models.saving import Saved as Saved
from radcore.io.models.saving import SpoiledModel as SpoiledModel
from radcore.io.models.saving import load_excitation as load_excitation
from radcore.io.models.saving import load_model as load_model
from radcore.io.models.saving import save_model as save_model
from radcore.io.solvers.reading import read as read
from radcore.io.vessel.table import Vessel as Vessel
from radcore.quality.audit import Finding as Finding
from radcore.quality.audit import audit as audit
from radcore.quality.repair import Change as Change
from radcore.quality.repair import Repaired as Repaired
from radcore.quality.repair import repair as repair
from radcore.report.figures import figures as figures
from radcore.simulate.force import radiation_force as radiation_force
from radcore.simulate.motions import simulate_motions as simulate_motions
from radcore.simulate.waves import Jonswap as Jonswap
from radcore.simulate.waves import RegularWave as RegularWave
from radcore.tasks.loading import load_results as load_results

__version__: str
