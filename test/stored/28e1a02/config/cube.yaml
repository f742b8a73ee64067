# The simulated scene of Dutta et al.: a 5 m cube with two static obstacles and 20 random ones.
version: 1
arena: {min: [0, 0, 0], max: [5, 5, 5]}
static:
  - box: {min: [1.5, 1.5, 0], max: [2, 3, 3]}
  - cylinder: {center: [3.5, 2], radius: 0.3, height: 5}
drones:
  cf1:
    uri: "radio://0/80/2M/E7E7E7E701"
    start: [0.5, 0.5, 0]
    route: RRTstar
    goals: [[4.5, 4.5, 4], [4.5, 0.5, 2], [0.5, 4.5, 3.5], [4.5, 3, 1]]
obstacles:
  crowd: {random: {count: 20, speed: [0.3, 1.0]}}
limits: {speed: 1.0, acceleration: 2.5}
collision_distance: 0.3
sensing: mocap
observe: 20
snapshots: 20
policy: poisson-slow
