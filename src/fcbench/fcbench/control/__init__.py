"""Control methods. They take any model and know no plant."""
