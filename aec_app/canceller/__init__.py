"""The signal path: alignment, filter bank, the two engines, the suppressor and telemetry."""
