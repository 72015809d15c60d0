"""The passengers of one line, from ridership files."""
