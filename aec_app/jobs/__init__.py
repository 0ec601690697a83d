"""Work with an end, which the command line and the window hand to a worker."""
