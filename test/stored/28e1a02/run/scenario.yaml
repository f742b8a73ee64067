version: 1
arena:
  min: [0.0, 0.0, 0.0]
  max: [3.0, 2.0, 1.2]
static: []
frames: {}
drones:
  cf1:
    start: [0.5, 0.5, 0.0]
    goals:
    - [1.2, 0.5, 0.5]
    route: RRTstar
obstacles:
  visitor:
    shuttle:
      path:
      - [2.6, 0.4, 1.0]
      - [2.6, 1.6, 1.0]
      speed: 0.5
      phase: 0.0
    shape: person
  ball:
    shuttle:
      path:
      - [0.5, 1.7, 0.8]
      - [2.0, 1.7, 0.8]
      speed: 0.5
      phase: 0.0
    radius: 0.1
limits: {speed: 1.0, acceleration: 2.5}
collision_distance: 0.3
sensing: mocap
observe: 0.5
policy: fused
forecaster: lstm
seed: 0
