"""The subsystems teach each other until they agree."""
