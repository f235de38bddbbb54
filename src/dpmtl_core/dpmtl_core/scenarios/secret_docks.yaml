# A courier starts in one of three rooms of an office and brings a parcel to the meeting room. Only
# it knows which room. A second robot has no secret, and keeps clear of all three routes.
version: 1
step: 2.0
warmup: 4
end_at_rest: true
map: maps/office.yaml
regions:
  meeting_room: {center: [11.1, 8.9], size: [1.6, 1.6]}
  front_desk: {center: [3, 8.5], radius: 0.7}
defaults:
  radius: 0.2
  max_accel: 0.3
  max_speed: 0.7
  start_sigma: 0.03
  process_noise: 0.005
  gain: {position: 0.5, velocity: 1.4}
  tracking_error: 0.1
  privacy: {epsilon: 1, delta: 1.0e-5, adjacency: 0.05}
agents:
  courier:
    alternatives:
      post: {start: [2.2, 2.6], heading: 0.8}
      legal: {start: [6.4, 2.2], heading: 1.571}
      clinic: {start: [16.6, 2.2], heading: 3.1416}
  cleaner: {start: [13.3, 2.4], heading: 1.571}
spec: >
  G[56s,60s] (in(courier, meeting_room) & in(cleaner, front_desk))
  & G !collision
guarantee: {probability: 0.99}
