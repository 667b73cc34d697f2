"""What the years take from a battery and from a source."""
