"""Repeat the whole selection in resamples, and score it on the rows left out."""
