"""The choices other than buffer sizes."""
