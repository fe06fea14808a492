"""Reading and writing files: compression, text, FASTA, BED and small tables."""
