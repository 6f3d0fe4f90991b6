"""Solving a model's equations, for one draw or for thousands."""
