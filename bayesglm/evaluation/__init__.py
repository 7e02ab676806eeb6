"""How well predictions match outcomes, with confidence intervals."""
