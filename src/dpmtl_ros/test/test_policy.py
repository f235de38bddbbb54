from pathlib import Path

from dpmtl_core.scenario_file import load_scenario
from dpmtl_ros.policy import policy_xml


def test_the_shipped_policy_is_current():
    shipped = Path(__file__).parents[3] / "security" / "two_baxters.policy.xml"
    assert shipped.read_text() == policy_xml(load_scenario("two_baxters")) + "\n"
