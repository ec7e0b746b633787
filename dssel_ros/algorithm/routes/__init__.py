"""Among plans of equal utility, the team finds the one with the shortest routes."""
