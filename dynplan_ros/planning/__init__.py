"""From a goal, a forecast and traffic rates to a smooth trajectory."""
