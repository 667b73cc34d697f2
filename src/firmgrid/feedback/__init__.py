"""Feedback: sizes and a corridor are fixed ahead, and a controller measures as it goes."""
