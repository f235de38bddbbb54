# Two robots swap rooms through a corridor that is too narrow for them to pass each other in,
# so one has to wait.
version: 1
step: 4.0
period: 10
warmup: 4
end_at_rest: true
workspace: {x: [0, 14], y: [0, 7], walls: true}
regions:
  north_wall: {x: [5.5, 8.5], y: [4.5, 7]}
  south_wall: {x: [5.5, 8.5], y: [0, 2.5]}
  west_room: {center: [1.5, 3.5], size: [1.6, 1.6]}
  east_room: {center: [12.5, 3.5], size: [1.6, 1.6]}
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
  r1: {start: [1.5, 3.5], heading: 0}
  r2: {start: [12.5, 3.5], heading: 3.14}
spec: >
  G[19,20] in(r1, east_room) & G[19,20] in(r2, west_room)
  & G !(touches(r1, north_wall) | touches(r1, south_wall))
  & G !(touches(r2, north_wall) | touches(r2, south_wall))
  & G !collision
guarantee: {probability: 0.99}
