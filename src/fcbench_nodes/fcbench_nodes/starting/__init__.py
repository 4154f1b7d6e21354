"""Turns a request to start a bench into running nodes."""
