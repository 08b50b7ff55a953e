"""From rows to stations: which rows belong together, and what they say."""
