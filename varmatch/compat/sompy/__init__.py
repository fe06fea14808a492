"""som.py's region rule and tables, around the somatic comparison."""
