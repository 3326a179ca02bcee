"""From damage to lost load: timelines, Monte Carlo, cascades and reliability."""
