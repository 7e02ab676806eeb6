"""Posterior probabilities, estimates, predictions and summaries."""
