"""Feasible set points, and the references that lead from one to the next."""
