"""Finished pictures, drawn with Matplotlib."""
