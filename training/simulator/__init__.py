"""A seeded simulator of talkers, rooms and badly behaved devices. It gives the training its labels."""
