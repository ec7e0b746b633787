"""The team's utility: value oracles, and closed-form gradients where they exist."""
