"""From a user's usage and cluster files to checked arrays and records."""
