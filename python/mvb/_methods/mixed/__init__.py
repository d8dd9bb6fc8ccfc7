"""Random effects: mvbme."""
