# The mission of `paper` at the size of two Baxters on wheelchair bases: its unit of length is
# 0.1 m and its step 4 s. Each robot shuttles between two opposite corners of a 10 m square.
# The cloud knows each start only roughly, so the first plan needs the private reports.
version: 1
step: 4.0
period: 10
warmup: 8
end_at_rest: true
workspace: {x: [-2, 12], y: [-2, 12], walls: true}
regions:
  green1: {center: [0, 0], size: [1, 1]}
  green2: {center: [10, 0], size: [1, 1]}
  green3: {center: [0, 10], size: [1, 1]}
  green4: {center: [10, 10], size: [1, 1]}
defaults:
  radius: 0.5
  max_accel: 0.3
  max_speed: 1.2
  start_sigma: 0.25
  process_noise: 0.005
  gain: {position: 0.5, velocity: 1.4}
  tracking_error: 0.2  # the worst hairpin at full braking; a usual run shows 0.01
  privacy: {epsilon: 1, delta: 1.0e-5, adjacency: 0.05}
agents:
  r1: {start: [0, 0], heading: 0.785}
  r2: {start: [10, 0], heading: 2.356}
spec: >
  G[0,20] F[0,10] in(r1, green1) & G[0,20] F[0,10] in(r1, green4)
  & G[0,20] F[0,10] in(r2, green2) & G[0,20] F[0,10] in(r2, green3)
  & G !collide(r1, r2)
guarantee: {probability: 0.99}
