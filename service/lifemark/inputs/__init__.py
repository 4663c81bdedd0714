"""Private. What users send: request models, and readers of their files."""
