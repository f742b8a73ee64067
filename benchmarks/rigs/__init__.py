"""What the benchmarks share: flights, figures, worlds, data, and stand-ins for a lab."""
