"""One recording: how it is read and fitted, both at first and again from a saved calibration."""
