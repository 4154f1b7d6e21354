"""Reads what was measured elsewhere: logs, polarisation curves and blower maps."""
