"""The C libraries of the Linux sound servers, and the priority of their threads."""
