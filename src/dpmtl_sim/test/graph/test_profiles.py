"""Each kind of base completes the room-sized mission over ROS."""

import math

import pytest

from dpmtl_agent.base import PROFILES
from dpmtl_core.scenario_file import load_scenario
from dpmtl_sim.graph import up


def first_odometry_and_endpoints(outside):
    """What an outside node sees of r1's base."""
    from nav_msgs.msg import Odometry
    from rclpy.qos import qos_profile_sensor_data

    heard = outside.collect(Odometry, "/r1/odom", qos_profile_sensor_data)
    (odometry,) = outside.until(lambda: outside.node.get_publishers_info_by_topic("/r1/odom"))
    (commands,) = outside.until(lambda: outside.node.get_subscriptions_info_by_topic("/r1/cmd_vel"))
    return outside.until(lambda: heard)[0], odometry, commands


@pytest.mark.ros
@pytest.mark.parametrize("name", PROFILES)
def test_the_profile_completes_the_room_sized_mission(name, new_run, probe):
    profile, scenario = PROFILES[name], load_scenario("two_turtlebots")
    run = new_run(scenario, profile=name, world_odometry=False)
    with up.supervise(run) as supervisor:
        first, odometry, commands = first_odometry_and_endpoints(probe(run.domains.private))
        summary = up.finish(run, supervisor)
    assert summary["satisfied"] and summary["contacts"] == [], summary
    assert all(one["error"] < one["allowed"] for one in summary["tracking"].values())
    assert commands.topic_type == "geometry_msgs/msg/Twist" + "Stamped" * profile.stamped
    assert (odometry.qos_profile.reliability.name == "BEST_EFFORT") == profile.best_effort_odometry
    place = first.pose.pose.position
    assert math.hypot(place.x, place.y) < 0.1 < math.hypot(*scenario.agents["r1"].start)
