"""Running an installed system without foresight: forecast, plan, act, and replay."""
