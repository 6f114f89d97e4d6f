"""Which hosts stay on, where each VM goes and restarts, and the moves that lead there."""
