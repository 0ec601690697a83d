"""A page for each use: a talk, a call and a file."""
