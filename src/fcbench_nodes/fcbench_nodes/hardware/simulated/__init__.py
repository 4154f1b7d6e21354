"""A simulated plant behind real servers, for rehearsals."""
