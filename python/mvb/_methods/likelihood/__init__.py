"""Maximum likelihood: mvbfit, unifit and loglike."""
