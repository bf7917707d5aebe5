"""Parse a table of any layout into timestamps and numeric columns."""
