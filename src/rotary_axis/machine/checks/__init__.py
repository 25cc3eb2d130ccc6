"""The checks of a drive train that need only its machine file."""
