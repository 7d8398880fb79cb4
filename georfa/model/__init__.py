"""The fitted model, what it answers, and how it is stored."""
