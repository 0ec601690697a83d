"""The signal path. `hop.run_hop` runs its stages in order, and each folder holds one part of it."""
