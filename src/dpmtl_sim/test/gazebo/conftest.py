import pytest

from dpmtl_core.scenario_file import parse_scenario

YARD = """
version: 1
step: 4.0
period: 4
warmup: 2
workspace: {x: [100, 110], y: [-8, 0]}
regions:
  rock: {polygon: [[104, -5], [106, -5.5], [105.5, -3], [104.2, -3.4]]}
  wall: {x: [101, 103], y: [-1, -0.5]}
  "goal <é> & co": {polygon: [[107.5, -5], [109.8, -5], [108.7, -2.5]]}
  wet: {x: [108, 109], y: [-2, -1]}
defaults:
  radius: 0.5
  max_accel: 0.3
  start_sigma: 0.05
  process_noise: 0.005
  gain: {position: 0.5, velocity: 1.4}
  tracking_error: 0.12
  privacy: {epsilon: 1, delta: 1.0e-5, adjacency: 0.05}
agents:
  ann: {start: [101, -4]}
  bob: {start: [109, -7], heading: 3, radius: 0.2}
  world: {start: [106, -7]}
spec: >
  F[8,8] in(ann, "goal <é> & co") & G !in(ann, wet) & G !collision
  & G !(touches(ann, rock) | touches(bob, rock) | touches(world, rock))
  & G !(touches(ann, wall) | touches(bob, wall) | touches(world, wall))
guarantee: {probability: 0.99}
"""


@pytest.fixture(scope="session")
def yard():
    """Far from the origin, with polygons, robots of two sizes, and awkward names."""
    return parse_scenario(YARD.encode(), "yard.yaml")
