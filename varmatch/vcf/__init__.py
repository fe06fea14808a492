"""The one reader and the one writer of VCF and BCF."""
