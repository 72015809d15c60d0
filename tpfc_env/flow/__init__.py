"""Who boards which train, and what that costs: the rules, the plan and the indicators."""
