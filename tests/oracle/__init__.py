"""pycrate as a second opinion on the PER walkers."""
