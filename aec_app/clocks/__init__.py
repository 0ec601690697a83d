"""Sound between threads and clocks. Offers `ring`, `bridge`, `lockstep`, `margin` and `block_times`."""
