"""The parts of the two bridges."""
