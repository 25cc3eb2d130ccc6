"""The simulated board, and the table behind it."""
