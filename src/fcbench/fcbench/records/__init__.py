"""What a run leaves, and logs made into that form."""
