"""The search for designs; docs/search.md describes the method."""
