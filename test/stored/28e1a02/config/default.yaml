# One drone crosses a 5 m room four times, round a shelf and a pillar, among 20 moving bodies.
version: 1
arena: {min: [0, 0, 0], max: [5, 5, 3]}
static:
  - box: {min: [1.5, 2.2, 0], max: [2, 3.4, 2]}
  - cylinder: {center: [3.5, 2], radius: 0.3, height: 3}
drones:
  cf1:
    uri: "radio://0/80/2M/E7E7E7E701"
    start: [0.5, 0.5, 0]
    goals: [[4.4, 4.4, 2], [0.7, 4.2, 1], [4.3, 0.7, 1.5], [0.6, 1.5, 1]]
obstacles:
  crowd: {random: {count: 20, speed: [0.3, 1.0]}}
limits: {speed: 1.0, acceleration: 2.5}
collision_distance: 0.3
sensing: mocap
observe: 4
policy: fused
