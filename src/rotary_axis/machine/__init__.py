"""The machine file: units, the gear train, and everything else that the user states."""
