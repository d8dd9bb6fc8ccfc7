"""How rows were sampled, and how they are dealt into folds and halves."""
