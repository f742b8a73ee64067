"""The Python client, with which a script flies a drone of a live run."""
