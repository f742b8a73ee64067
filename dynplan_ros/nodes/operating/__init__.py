"""The operator's console and live page, and the desk behind both."""
