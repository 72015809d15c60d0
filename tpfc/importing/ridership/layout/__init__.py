"""Where a ridership table has its header, and which of its columns hold what."""
