"""The machine file's `drive` section: one module for each kind of drive."""
