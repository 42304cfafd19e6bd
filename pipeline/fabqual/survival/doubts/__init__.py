"""Questions about data that hang together, and may still not mean what they say."""
