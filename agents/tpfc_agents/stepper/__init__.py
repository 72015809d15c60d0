"""The stepper: a learned cost for each leg, from which a dynamic program builds a timetable."""
