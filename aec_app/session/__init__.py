"""A live session: devices or the simulated room, feeding a rack of cancellers. `host` runs it."""
