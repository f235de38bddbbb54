"""What all of the tests share."""

import os
from importlib.util import find_spec

import pytest

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # as in the `dpmtl` command


def pytest_runtest_setup(item: pytest.Item) -> None:
    """Skip a test that is marked `ros` where there is none, and `long` ones unless asked."""
    if item.get_closest_marker("long") and not os.environ.get("DPMTL_LONG"):
        pytest.skip("takes minutes; set DPMTL_LONG=1")
    if item.get_closest_marker("ros") and not (find_spec("rclpy") and find_spec("dpmtl_msgs")):
        pytest.skip("needs rclpy and the built dpmtl_msgs (make setup)")
