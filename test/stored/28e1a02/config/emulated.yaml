# A rehearsal for the lab: one planned drone crosses the paths of two obstacle drones.
#   dynplan emulate emulated
#   dynplan fly emulated --bridge crazyflie --auto-takeoff     (in another terminal)
version: 1
arena: {min: [0, 0, 0], max: [4, 4, 2.5]}
drones:
  cf1:
    uri: "udp://127.0.0.1:19850"
    start: [0.6, 0.5, 0]
    goals: [[3.4, 3.5, 1.2], [0.6, 0.6, 1]]
obstacles:
  cf2:
    uri: "udp://127.0.0.1:19851"
    shuttle: {path: [[3.4, 1.5, 1], [0.6, 1.5, 1]], speed: 0.5}
  cf3:
    uri: "udp://127.0.0.1:19852"
    shuttle: {path: [[0.6, 2.6, 1.2], [3.4, 2.6, 1.2]], speed: 0.4}
limits: {speed: 1.0, acceleration: 2.5}
collision_distance: 0.3
sensing: loco
observe: 5
policy: fused
