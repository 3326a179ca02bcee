"""Bundled networks, studies and the catalogue of assets and measures."""
