"""Compiled code: a solver for one model, and a driver that fits many from warm starts."""
