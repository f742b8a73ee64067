"""What any layer may need of the machine: compiled kernels, shipped files and model files."""
