"""Thin Satpy compositors, modifiers and enhancements over science/."""
