"""Runs the adaptive filters: in every band, or on the samples themselves."""
