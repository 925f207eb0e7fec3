"""Where the Sun is, its halo, and how dim it is."""
