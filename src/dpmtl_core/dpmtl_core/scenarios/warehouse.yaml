# Pick and drop. Each robot waits for a step at its pick place between the shelves, and only then
# enters the packing station on the other side of the hall, where it stays.
version: 1
step: 4.0
period: 10
warmup: 4
end_at_rest: true
workspace: {x: [0, 16], y: [0, 12], walls: true}
regions:
  shelf_a: {x: [5, 11], y: [1.2, 2.2]}
  shelf_b: {x: [5, 11], y: [5.5, 6.5]}
  shelf_c: {x: [5, 11], y: [9.8, 10.8]}
  pick_1: {center: [7, 3.85], size: [1.4, 1.4]}
  pick_2: {center: [9, 8.15], size: [1.4, 1.4]}
  pack_1: {center: [14.5, 9], size: [1.6, 1.6]}
  pack_2: {center: [14.5, 3], size: [1.6, 1.6]}
defaults:
  radius: 0.5
  max_accel: 0.3
  max_speed: 1.2
  start_sigma: 0.08
  process_noise: 0.005
  gain: {position: 0.5, velocity: 1.4}
  tracking_error: 0.12
  privacy: {epsilon: 1, delta: 1.0e-5, adjacency: 0.05}
agents:
  r1: {start: [1.5, 7.5]}
  r2: {start: [1.5, 4.5]}
spec: >
  (!in(r1, pack_1) U[0,12] G[0,1] in(r1, pick_1)) & G[22,24] in(r1, pack_1)
  & (!in(r2, pack_2) U[0,12] G[0,1] in(r2, pick_2)) & G[22,24] in(r2, pack_2)
  & G !(touches(r1, shelf_a) | touches(r1, shelf_b) | touches(r1, shelf_c))
  & G !(touches(r2, shelf_a) | touches(r2, shelf_b) | touches(r2, shelf_c))
  & G !collision
guarantee: {probability: 0.99}
