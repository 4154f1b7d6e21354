"""From a scenario to its graph, and stepping that."""
