"""Files: from bytes to cells, times and numbers, and outputs that are written safely."""
