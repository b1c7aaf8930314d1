"""A planner's changes to the forecast. `table` reads them, and `matching` finds their products."""
