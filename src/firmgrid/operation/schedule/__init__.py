"""The next plan for an installed system, its folder and its set-points."""
