"""What load to expect, and how strict a placement must be to hold a risk."""
