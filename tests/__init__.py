"""A package, or the one that Ciw installs under this name would be found in its place."""
