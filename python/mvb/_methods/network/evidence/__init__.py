"""How sure each edge of a network is."""
