"""The crowd of CrowdNav++ (Liu et al., ICRA 2023), built again from its rules."""
