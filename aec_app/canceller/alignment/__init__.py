"""Finds the echo's delay, and keeps the reference under the filter."""
