"""Size and schedule PV and a battery behind a limited grid connection, with proof."""
