"""Makes the reference pages of the manual from the code. Each module makes one page."""
