"""Right of way: keeps a robot clear of its teammates, with no centre."""
