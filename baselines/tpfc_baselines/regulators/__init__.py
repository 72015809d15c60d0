"""Controllers of trains that run late, which do not learn: one a file."""
