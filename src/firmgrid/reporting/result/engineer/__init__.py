"""The sections for whoever checks: the plan, its inputs and its proof."""
