"""The result base, tables, drawing and progress."""
