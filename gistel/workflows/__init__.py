"""The public functions that chain several steps, from the user's input to the user's result."""
