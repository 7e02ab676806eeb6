"""From a formula and data to a response, columns and terms."""
