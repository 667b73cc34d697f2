"""The sections for whoever pays: what to buy, and what it costs, saves and promises."""
