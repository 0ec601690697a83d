"""Follows a player through queued speech, by what the microphone hears."""
