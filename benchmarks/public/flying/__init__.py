"""Three public benchmarks for drones, each built again from its rules."""
