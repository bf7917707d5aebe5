"""The two methods of gistel, as values that can be varied. docs/change-the-method.md has examples."""

from gistel.methods.method import PUBLISHED, ROBUST, Method

__all__ = ["PUBLISHED", "ROBUST", "Method"]
