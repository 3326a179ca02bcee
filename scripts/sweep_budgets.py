"""See how much is worth spending on the 33-bus feeder, at two wind speeds."""

import gridbrace

result = gridbrace.sweep(
    "ieee33", budgets=[0, 5e4, 1e5, 2e5, 4e5], winds=[15, 25], storms=300, progress=True
)
print(result.headline)
print(result.cells[["wind_mps", "budget", "investment", "saving", "return_per_dollar"]].round(1))
