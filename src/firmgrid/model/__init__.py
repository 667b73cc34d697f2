"""The problem as frozen arrays, its uncertainty sets and its physics. No I/O."""
