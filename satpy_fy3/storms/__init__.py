"""The passes over a cyclone, and their pictures."""
