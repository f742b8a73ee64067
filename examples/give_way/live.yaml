# The same room without goals: the drone waits for a script, such as fly.py.
arena: {min: [0, 0, 0], max: [5, 4, 1.6]}
drones:
  cf1: {start: [0.5, 0.5, 0], uri: "radio://0/80/2M/E7E7E7E701"}
obstacles:
  swarm: {random: {count: 6, speed: [0.2, 0.6]}}
policy: give-way
forecaster: slowing
local_layer: true  # the planner dodges around the policy's routes, which is safer for a first flight
