"""Where each tracked body will be in the next seconds, as a distribution."""
