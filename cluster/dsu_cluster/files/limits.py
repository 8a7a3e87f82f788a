"""The bounds that keep reading quick and its memory flat, whatever a file holds."""

MAX_LINE_BYTES = 1 << 20
"""The longest line of text, and the longest quoted cell that runs over several lines."""

MAX_DECLARED_IDS = 1 << 31
"""The most ids that the size line of a Matrix Market or DIMACS file may declare."""

BLOCK_BYTES = 1 << 20
"""How much text is parsed at once."""

BATCH_ROWS = 1 << 16
"""How many rows of Parquet or of a workbook are converted at once."""

SAMPLE_BYTES = 1 << 19
"""How much text, at least, is looked at before a file is read."""

SAMPLE_ROWS = 200
"""How many rows decide the delimiter, the header and the id columns."""

MAX_TITLE_ROWS = 20
"""How far down a header is looked for."""
