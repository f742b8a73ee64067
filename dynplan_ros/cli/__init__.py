"""The dynplan command."""
