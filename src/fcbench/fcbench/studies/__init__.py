"""Comparing, tuning, fitting, replaying, analysing and trimming."""
