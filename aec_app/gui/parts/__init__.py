"""What the pages show beside the plots."""
