"""Calls that are right only under a reading other than the first: (truth, query) on REFERENCE."""

REFERENCE = "GCTAGACATACGTCAGCACA" + "T" * 13 + "GCAGTGCTAGCATCGATCACACACAGTCGATCTGAGCTACG"
DELETION, SNP = f"20 A{'T' * 13} A{'T' * 12} 1/1", "32 T G 1/1"
PADDED = ["20 AT A 1/1", SNP], [DELETION, SNP]
HAPLOID = ["38 TGCTAG T 0|1", "41 T A 1|0"], ["38 TGCTAG T 0/1", "41 T A 1"]
TWO_ALTS = ["50 TCACA T,TCACACA 1/2"], ["50 TCACA T 1/0", "50 T TCA 0/1"]
PARTS, JOINED = ["10 A C 0/1", "11 C A 0/1"], "10 AC CA 0/1 50"
OUTBID = PARTS, [JOINED, *(f"{part} 3 LowQ" for part in PARTS)]
OUTSCORED = PARTS, [JOINED, *(f"{part} 3" for part in PARTS)]
