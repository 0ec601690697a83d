"""Trains the suppressor's network on simulated calls. See docs/model.md."""
