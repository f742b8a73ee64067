"""`fused` beside its peers and its own parts, on the same obstacles, over each one's dial."""
