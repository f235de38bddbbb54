version: 1
step: 2.0
period: 4
warmup: 2
end_at_rest: true
workspace: {x: [0, 10], y: [0, 6]}
regions:
  dock: {center: [8.5, 3], size: [2, 2]}
  crate: {polygon: [[4, 2], [5, 2], [5, 3.5], [4, 4]]}
  # These names are this file's own, whatever later releases make of them.
  robots: {x: [0.5, 3], y: [4, 5.8]}
defaults:
  radius: 0.3
  max_accel: 0.8
  max_speed: 1.0
  start_sigma: 0.03
  process_noise: 0.005
  gain: {position: 0.5, velocity: 1.4}
  tracking_error: 0.05
  privacy: {epsilon: 1, delta: 1.0e-5, adjacency: 0.05}
agents:
  next: {start: [1, 3], heading: 0.2}
  X: {start: [1, 1]}
spec: >
  F[0,8] in(next, dock) & G !touches(next, crate) & G !collision
  & (X.x <= 3.5 U[0,8] in(X, robots)) & G[0,8] (X.x - next.x <= 2)
guarantee: {probability: 0.99}
