"""The window. It shows telemetry and sends commands; the signal processing is in the session's process."""
