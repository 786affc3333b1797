import pytest

from radcore.tasks.outcome import outcome_of, summary


def run_with(measure, cases=1, **errors):
    best = {"id": "best", "recommended": True, "passive": True, "states": 4, **errors}
    ranked = {f"hull{n}": {"ranking": [best], "measure": measure} for n in range(cases)}
    return {"study": {"limits": {"error": 0.01}}, "cases": ranked}


@pytest.mark.parametrize(
    ("measure", "errors", "status"),
    [
        ("rao_error", {"rao_error": 0.005, "impedance_error": 0.02}, "failed"),
        ("motion_error", {"motion_error": 0.005, "power_error": None, "impedance_error": 3.0}, "passed"),
        ("motion_error", {"motion_error": 0.005, "power_error": 0.02, "impedance_error": 0.005}, "failed"),
    ],
)
def test_the_limit_holds_for_the_errors_that_the_tolerance_does(measure, errors, status):
    assert outcome_of(run_with(measure, **errors))["status"] == status


def test_a_thousand_faults_make_a_short_line():
    remarks = outcome_of(run_with("impedance_error", 1000, impedance_error=0.02))["remarks"]
    assert len(remarks) == 1000 and summary(remarks).endswith("and 995 more") and len(summary(remarks)) < 500
