"""The launch arguments."""

import pytest

from dpmtl_core.errors import InputError
from dpmtl_sim.launching.options import ARGUMENTS, has_display, read_options


def options(**given):
    return read_options({name: default for name, (default, _) in ARGUMENTS.items()} | given)


@pytest.mark.parametrize(
    ("given", "gazebo_window", "rviz"),
    [
        ({}, True, True),
        ({"headless": "True"}, False, False),
        ({"headless": "true", "rviz": "true"}, False, True),
        ({"rviz": "false"}, True, False),
        ({"sim": "mujoco"}, False, True),
    ],
)
def test_which_windows_open(given, gazebo_window, rviz):
    assert (options(**given).gazebo_window, options(**given).rviz) == (gazebo_window, rviz)


def test_secrets_that_are_not_given_are_drawn():
    read = options(scenario="secret_errands", secrets="r2=mail").secrets
    assert read["r2"] == "mail" and read["r1"] in ("cold", "tools", "drugs", "mail")


def test_zero_is_a_domain_and_a_seed():
    read = options(private_domain="0", seed="0", speed="0.5")
    assert (read.public_domain, read.private_domain, read.seed, read.speed) == (None, 0, 0, 0.5)
    assert options().seed is None


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"sim": "gazbo"}, "did you mean 'gazebo'"),
        ({"secrets": "r1=cold"}, "'r1' has no alternatives"),
        ({"scenario": "secret_errands", "secrets": "cold"}, "as in r1=cold"),
        ({"speed": "0"}, "'speed' must be a number above 0"),
        ({"speed": "nan"}, "'speed' must be a number above 0"),
        ({"headless": "maybe"}, "'headless' must be true or false"),
        ({"public_domain": "-1"}, "'public_domain' must be a whole number"),
        ({"public_domain": "7", "private_domain": "7"}, "could read true poses"),
        ({"scenario": "two_baxter"}, "two_baxters"),
    ],
)
def test_a_bad_argument_is_named(given, words):
    with pytest.raises(InputError, match=words):
        options(**given)


def test_an_empty_display_is_none():
    assert has_display({"WAYLAND_DISPLAY": "wayland-0"})
    assert not has_display({"DISPLAY": ""})
