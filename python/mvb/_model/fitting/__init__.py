"""The steps that several methods take to fit a model."""
