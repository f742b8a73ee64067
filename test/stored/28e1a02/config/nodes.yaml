# The nodes' ROS parameters; this file is not a scenario. Copy it, and pass `params:=FILE`.
# `ros2 param describe NODE NAME` gives each one's meaning and range.
/**/sim_bridge:
  ros__parameters:
    wait_s: 60.0
/**/crazyflie_bridge:
  ros__parameters:
    wait_s: 60.0
    stream_setpoints: false
/**/poisson_trainer:
  ros__parameters:
    save_every_s: 10.0
/**/visualizer:
  ros__parameters:
    rate_hz: 10.0
    forecast_s: 2.0
# These two are the scenario's unless they are set here, and can be changed in flight.
# /**/risk_planner:
#   ros__parameters:
#     risk: 150.0
#     speed: 0.5
