"""What a user asks for: the gates, and the options that describe their factories."""
