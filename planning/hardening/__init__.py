"""From storms to a plan: candidates, search, bound and validation."""
