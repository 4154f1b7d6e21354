"""Simulated benches from first principles, with what the published model leaves out.

They judge the controllers, so they share no chamber equation with any controller's model.
"""
