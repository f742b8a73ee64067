"""The shipped policies. Their names stand in `world.plugins`."""
