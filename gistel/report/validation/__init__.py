"""The validation report: its page, its figures and their words."""
