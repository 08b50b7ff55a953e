"""The answers. Each is a frozen dataclass whose attributes match its JSON fields."""
