"""The topics, and the conversion of their messages to and from the types of the core."""
