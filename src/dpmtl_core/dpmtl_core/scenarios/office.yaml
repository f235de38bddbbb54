# Two small robots run errands on one floor of an office, and pass each other in its corridor.
# The building is a Nav2 map, so the formula need not mention a wall or a desk.
version: 1
step: 2.0
period: 10
warmup: 4
end_at_rest: true
map: maps/office.yaml
regions:
  mail_tray: {center: [2.2, 2.6], radius: 0.7}
  meeting_room: {center: [11.1, 8.9], size: [1.6, 1.6]}
  store: {center: [16.6, 2.2], size: [1.6, 1.6]}
  front_desk: {center: [3, 8.5], radius: 0.7}
defaults:
  radius: 0.2
  max_accel: 0.3
  max_speed: 0.7
  start_sigma: 0.03
  process_noise: 0.005
  gain: {position: 0.5, velocity: 1.4}
  tracking_error: 0.1
  privacy: {epsilon: 1, delta: 1.0e-5, adjacency: 0.02}
agents:
  r1: {start: [6.4, 2.2], heading: 1.571}
  r2: {start: [13.3, 2.4], heading: 1.571}
spec: >
  F[0,40s] in(r1, mail_tray) & G[86s,90s] in(r1, meeting_room)
  & F[0,40s] in(r2, store) & G[86s,90s] in(r2, front_desk)
  & G !collision
guarantee: {probability: 0.99}
