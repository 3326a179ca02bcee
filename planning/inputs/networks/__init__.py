"""One network reader a format."""
