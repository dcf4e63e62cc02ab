"""What is made with saved calibrations: corrected files, and measures of data quality."""
