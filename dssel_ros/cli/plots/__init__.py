"""Pictures of plans and of simulated missions."""
