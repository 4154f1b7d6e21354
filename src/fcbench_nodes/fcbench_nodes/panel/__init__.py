"""Holds the operator's panel: a node in a process of its own, which serves a web page."""
