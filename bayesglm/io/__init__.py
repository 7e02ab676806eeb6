"""Users' files: tables of data, saved models and reports."""
