"""Puts a simulated plant behind real servers, so that a hardware file can be rehearsed."""
