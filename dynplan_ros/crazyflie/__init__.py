"""Real Crazyflies through cflib, and virtual ones for cflib to fly."""
