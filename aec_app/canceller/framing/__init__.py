"""From samples to bands, and back."""
