"""Models made from a fitted one: its projection on a few terms, and its recalibration."""
