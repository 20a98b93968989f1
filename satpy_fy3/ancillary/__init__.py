"""Readers of the user's own files and text: tracks, stations, model winds, times and angles."""
