"""Limits on input, far above real use, so that a wrong or damaged file is refused before it fills the memory."""

MIB = 2**20

TABLE_BYTES = 1024 * MIB
XML_BYTES = 8192 * MIB
# Real files shrink 5 to 40 times. Small ones may shrink any amount.
EXPANSION = 250
EXPANSION_FREE_BYTES = 32 * MIB

ROWS = 10_000_000
CELLS = 100_000_000
LINE_BYTES = 16 * MIB
XML_TAG_BYTES = 32 * MIB
XML_DEPTH = 32

ROUTE_LINKS = 100_000
TOTAL_ROUTE_LINKS = 50_000_000
