"""Other systems that are solved to set beside the design."""
