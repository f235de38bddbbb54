"""A stock Jazzy machine gets the versions that are tested."""

from pathlib import Path

REQUIREMENTS = Path(__file__).parents[4] / "requirements"


def pins(name):
    lines = (REQUIREMENTS / name).read_text().splitlines()
    return {line.split()[0] for line in lines if line[:1].isalpha()}


def test_the_jazzy_pins_are_those_of_the_lock_file_apart_from_numpy():
    assert pins("jazzy.txt") - pins("dev.lock") == {"numpy==1.26.4"}


def test_a_robot_gets_a_part_of_those_pins():
    assert pins("robot.txt") < pins("jazzy.txt")
