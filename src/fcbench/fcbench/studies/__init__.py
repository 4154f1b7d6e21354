"""Holds the offline studies: comparing, tuning, fitting, replaying, analysing and trimming."""
