# An open room, and the goals that each policy flies in the comparison.
# It names no forecaster, since that would take the LSTM from `fused` too.
arena: {min: [0, 0, 0], max: [5, 4, 1.6]}
drones:
  cf1: {start: [0.5, 0.5, 0], goals: [[4.4, 3.4, 0.8], [0.6, 3.4, 0.8]]}
obstacles:
  swarm: {random: {count: 6, speed: [0.2, 0.6]}}
observe: 1
policy: give-way
