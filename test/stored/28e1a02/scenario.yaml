version: 1
arena: {min: [0, 0, 0], max: [4, 3, 2]}
static:
  - box: {min: [3.4, 0, 0], max: [4, 0.4, 0.8]}
  - cylinder: {center: [3.6, 2.6], radius: 0.2, height: 1.5}
frames:
  map: {up: y, yaw: 0.5, offset: [1, 1, 0]}
drones:
  cf1: {start: [0.5, 0.6, 0], goals: [[1.8, 0.6, 0.6]], route: RRTstar}
obstacles:
  visitor: {shuttle: {path: [[2.5, 2.4, 1]]}, shape: person}
  ball: {shuttle: {path: [[0.5, 1.8, 1], [1.5, 1.8, 1]], speed: 0.6, phase: 0.25}, radius: 0.1}
limits: {speed: 1.0, acceleration: 2.5}
collision_distance: 0.3
sensing: mocap
observe: 8
policy: poisson
risk: 200
snapshots: 4
seed: 3
