collect_ignore = ["visit.py"]
