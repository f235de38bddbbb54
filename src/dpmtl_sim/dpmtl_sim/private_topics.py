"""What a simulator tells the judge, on the private domain. No agent reads these."""

TRUTH_DEPTH = 2000
"""The queue at each end of `ground_truth`: a judge that falls behind must lose nothing."""

CONTACTS = "/contacts"
"""std_msgs/String: one message each time that two things meet."""


def ground_truth(agent: str) -> str:
    """nav_msgs/Odometry: the true pose in the world frame, and the twist in the robot's."""
    return f"/{agent}/ground_truth"
