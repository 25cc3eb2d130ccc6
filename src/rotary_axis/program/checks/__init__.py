"""The checks of a drive train that need a motion, a program or a drive's figures."""
