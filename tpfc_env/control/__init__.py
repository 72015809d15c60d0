"""The best control plan for one timetable: the LP, its solvers, its bounds and its diagnosis."""
