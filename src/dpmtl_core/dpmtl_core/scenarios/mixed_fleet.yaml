# Three owners share a floor, and each sets its own privacy. The more a robot hides, the less is
# known of its start: its tube begins wider, and more of its acceleration is kept for feedback.
# Compare them with `dpmtl check mixed_fleet`.
version: 1
step: 4.0
period: 10
warmup: 8
end_at_rest: true
workspace: {x: [0, 14], y: [0, 10], walls: true}
regions:
  dock: {center: [12, 8], size: [0.8, 0.8]}
  post_west: {center: [2, 8], size: [1.2, 1.2]}
  post_east: {center: [12, 2], size: [1.2, 1.2]}
  lounge: {center: [7, 8.5], size: [2, 2]}
  pillar: {center: [7, 5], size: [1, 1]}
defaults:
  radius: 0.5
  max_accel: 0.3
  max_speed: 1.2
  start_sigma: 0.1
  process_noise: 0.005
  gain: {position: 0.5, velocity: 1.4}
  tracking_error: 0.12
  privacy: {epsilon: 1, delta: 1.0e-5, adjacency: 0.05}
agents:
  courier:   # the operator's own: it hides little
    start: [2, 2]
    heading: 0.5
    privacy: {epsilon: 4}
  guard:
    start: [12, 2]
    heading: 2.6
  visitor:   # slower, and its reports tell the cloud next to nothing
    start: [7, 1.5]
    heading: 1.57
    max_speed: 0.8
    privacy: {epsilon: 0.2, delta: 1.0e-6}
spec: >
  G[18,20] in(courier, dock) & G[18,20] in(visitor, lounge)
  & F[0,10] in(guard, post_west) & F[18,20] in(guard, post_east)
  & G !(touches(courier, pillar) | touches(guard, pillar) | touches(visitor, pillar))
  & G !collision
guarantee: {probability: 0.99}
