"""Running work, shared by the command line and the window: live audio, the simulated room, files, batches."""
