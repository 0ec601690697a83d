"""Removes the echo that the filters leave."""
