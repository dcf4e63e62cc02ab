"""A folder of results: its records, the settings of its last run, and its summary."""
