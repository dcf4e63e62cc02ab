"""A run of a study: finding its recordings, and calibrating those that are not done yet."""
