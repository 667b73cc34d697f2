"""Open loop: sizes and battery powers are fixed ahead, and hold for every path."""
