"""What each part of the planner earns, and the fit of its weights. Tuning seeds and scenes only."""
