"""What every part agrees on: geometry, tracks, trajectories and the scenario."""
