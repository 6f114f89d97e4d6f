"""Users' files and servers, in whatever form they come, as the long table."""
