"""Sound devices. Offers `listing`, `naming`, `sound_server`, `streams`, `player` and `sweeps`."""
