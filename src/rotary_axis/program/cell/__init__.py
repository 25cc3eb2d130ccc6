"""A robot cell around the dial: its file, its records, its cycle and its timing."""
