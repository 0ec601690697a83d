"""The simulated room, and the papers' experiments."""
