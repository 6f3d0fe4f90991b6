"""R0, equilibria and stability, derived from a model's flows."""
