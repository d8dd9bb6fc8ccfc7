"""Terms, cells and the distribution itself."""
