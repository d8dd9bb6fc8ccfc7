"""The arguments of the public functions: their spellings, and their checks."""
