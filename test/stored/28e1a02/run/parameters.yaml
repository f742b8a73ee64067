/**/sim_bridge:
  ros__parameters: {wait_s: 60.0}
/**/crazyflie_bridge:
  ros__parameters: {wait_s: 60.0, stream_setpoints: false}
/**/poisson_trainer:
  ros__parameters: {save_every_s: 10.0}
/**/visualizer:
  ros__parameters: {rate_hz: 10.0, forecast_s: 2.0}
