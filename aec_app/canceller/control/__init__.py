"""Judges how well the filters fit, and commands them."""
