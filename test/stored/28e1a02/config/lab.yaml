# The lab scene of Dutta et al.: a rising spiral, crossed by five drones that shuttle along x.
version: 1
arena: {min: [0, 0, 0], max: [5, 5, 3.5]}
drones:
  cf1:
    uri: "radio://0/80/2M/E7E7E7E701"
    start: [1.44, 1.44, 0]
    route: [
      [2.5, 1.0, 0.65], [3.56, 1.44, 0.8], [4.0, 2.5, 0.95], [3.56, 3.56, 1.1],
      [2.5, 4.0, 1.25], [1.44, 3.56, 1.4], [1.0, 2.5, 1.55], [1.44, 1.44, 1.7],
      [2.5, 1.0, 1.85], [3.56, 1.44, 2.0], [4.0, 2.5, 2.15], [3.56, 3.56, 2.3],
      [2.5, 4.0, 2.45], [1.44, 3.56, 2.6], [1.0, 2.5, 2.75],
    ]
    goals: [[1.44, 1.44, 2.9]]
# These exist in software only. Give one a uri, and the bridge flies a Crazyflie along its path.
obstacles:
  shuttle1: {shuttle: {path: [[0.5, 1.8, 0.85], [4.5, 1.8, 0.85]], speed: 0.3, phase: 0.0}}
  shuttle2: {shuttle: {path: [[0.5, 3.2, 1.05], [4.5, 3.2, 1.05]], speed: 0.4, phase: 0.0}}
  shuttle3: {shuttle: {path: [[0.5, 2.5, 1.55], [4.5, 2.5, 1.55]], speed: 0.5, phase: 0.0}}
  shuttle4: {shuttle: {path: [[0.5, 1.8, 2.05], [4.5, 1.8, 2.05]], speed: 0.6, phase: 0.0}}
  shuttle5: {shuttle: {path: [[0.5, 3.2, 2.65], [4.5, 3.2, 2.65]], speed: 0.7, phase: 0.0}}
limits: {speed: 1.0, acceleration: 2.5}
collision_distance: 0.3
sensing: loco  # as in the paper
observe: 45  # the slowest shuttle must be seen for one and a half round trips
policy: poisson
