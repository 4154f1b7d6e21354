"""Holds the gas bench's interlocks and its orderly stop."""
