"""How long work runs: workers, progress and checkpoints."""
