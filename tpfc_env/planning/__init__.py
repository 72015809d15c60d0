"""The environments that search for a timetable: their moves, observations and rewards."""
