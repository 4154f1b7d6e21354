"""What watches the bench, and what stops it."""
