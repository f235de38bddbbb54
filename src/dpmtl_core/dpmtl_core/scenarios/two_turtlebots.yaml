# Two small robots in a 3.5 m by 3 m room. Each calls at a station beside a table, then docks where
# the other began. It is slow enough for every base profile: see docs/deployment.md.
# For your own robots, use the errors and the process noise that `dpmtl calibrate` measures.
version: 1
step: 2.0
period: 7
warmup: 2
end_at_rest: true
workspace: {x: [0, 3.5], y: [0, 3], walls: true}
regions:
  west_dock: {center: [0.6, 1.5], size: [0.8, 0.8]}
  east_dock: {center: [2.9, 1.5], size: [0.8, 0.8]}
  north_station: {center: [1.75, 2.4], size: [0.8, 0.8]}
  south_station: {center: [1.75, 0.6], size: [0.8, 0.8]}
  table: {center: [1.75, 1.5], size: [0.4, 0.4]}
defaults:
  radius: 0.18
  max_accel: 0.1
  max_speed: 0.22
  start_sigma: 0.02
  process_noise: 0.005
  gain: {position: 0.5, velocity: 1.4}
  tracking_error: 0.22  # mostly for a base that turns about instead of reversing
  privacy: {epsilon: 1, delta: 1.0e-5, adjacency: 0.02}
agents:
  r1: {start: [0.6, 1.5], heading: 0}
  r2: {start: [2.9, 1.5], heading: 3.1416}
spec: >
  F[0,8] in(r1, north_station) & F[0,13] in(r1, east_dock)
  & F[0,8] in(r2, south_station) & F[0,13] in(r2, west_dock)
  & G !(touches(r1, table) | touches(r2, table))
  & G !collide(r1, r2)
guarantee: {probability: 0.99}
