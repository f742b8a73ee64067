"""A run, shown: its summary, its picture, and one HTML page that needs no network."""
