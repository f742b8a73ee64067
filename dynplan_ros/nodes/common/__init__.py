"""What the nodes are built on."""
