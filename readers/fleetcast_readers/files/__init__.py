"""Files: from bytes to cells, times and numbers."""
