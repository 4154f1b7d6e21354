"""Checks which set points can be held, and plans the references from one to the next."""
