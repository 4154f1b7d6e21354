"""What the control side believes of the bench."""
