"""When a robot plans, and how it takes part in a plan."""
