"""Pairs of FY-3 samples and a reference, with their statistics and their figure."""
