"""One model's fit, for each kind of response."""
