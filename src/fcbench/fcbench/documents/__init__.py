"""Reads and writes the YAML files that users edit: scenarios, procedures and parameters."""
