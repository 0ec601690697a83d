"""Puts a cleaned track back among the others of a video."""
