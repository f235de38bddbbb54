# Two robots swap ends of a room with a table in it, and one of them stops at a charger on the way.
# Units are metres, seconds and radians. `dpmtl check FILE` validates this file.
version: 1
step: 4.0       # seconds for one step of the formula
period: 10      # steps between plans
warmup: 4       # steps of standing still and reporting, so that the cloud can find each robot
end_at_rest: true   # without this a plan may end at speed, and the robot brakes after the mission

# With walls, the whole of each robot stays inside. Without them, only its centre does.
workspace: {x: [0, 10], y: [0, 8], walls: true}

regions:        # boxes and convex polygons
  west: {x: [0.5, 2], y: [3, 5]}
  east: {x: [8, 9.5], y: [3, 5]}
  charger: {center: [5, 6.8], size: [1.4, 1.4]}
  table: {polygon: [[4, 4], [5, 3.2], [6, 4], [5, 4.8]]}

defaults:       # for every agent; an agent's own keys come first. These suit the simulated Baxter.
  radius: 0.5             # the disc that covers the robot
  max_accel: 0.3          # on each axis
  max_speed: 1.2
  start_sigma: 0.08       # how far the true start may be from the one given below
  process_noise: 0.005    # disturbance of the acceleration
  gain: {position: 0.5, velocity: 1.4}   # the feedback that holds a robot to its plan
  tracking_error: 0.12    # metres allowed for what the linear model leaves out; see `dpmtl calibrate`
  # Runs within `adjacency` of each other are hidden among each other. A smaller epsilon or a
  # larger adjacency means more noise, and so wider margins: see `dpmtl tradeoff FILE`.
  privacy: {epsilon: 1, delta: 1.0e-5, adjacency: 0.05}

agents:
  r1: {start: [1.2, 4], heading: 0}
  r2: {start: [8.8, 4], heading: 3.14}

# F[a,b]: at some step from a to b. G[a,b]: at every one. G alone: for the whole mission, which
# lasts as long as the formula looks ahead (16 steps here). ! is not, & is and, | is or.
spec: >
  F[0,10] in(r1, charger)
  & F[12,16] in(r1, east)
  & F[12,16] in(r2, west)
  & G !(touches(r1, table) | touches(r2, table))
  & G !collision

guarantee: {probability: 0.99}   # that the whole mission holds, in spite of all the noise
