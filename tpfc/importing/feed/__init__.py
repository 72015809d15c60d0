"""The trains of one line, from a GTFS feed."""
