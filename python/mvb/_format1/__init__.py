"""All that is needed only to open fits of format 1."""
