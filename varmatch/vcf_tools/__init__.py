"""Tools that read one VCF: normalize, stats and mendelian."""
