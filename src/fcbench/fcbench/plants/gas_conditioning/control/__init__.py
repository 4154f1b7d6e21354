"""What plans, observes and controls."""
