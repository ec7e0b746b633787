"""Who is in the team now, and who has failed."""
