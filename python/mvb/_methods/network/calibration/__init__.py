"""The nodes' coefficients by likelihood, so that a network gives back its margins."""
