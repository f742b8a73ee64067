"""Users' files: scenarios, recordings, runs and reports."""
