"""From wind to damage: speeds, fragility, failures and repair times."""
