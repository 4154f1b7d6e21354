"""Writes and reads what a run leaves behind, and brings other logs into the same form."""
