"""What each fund has agreed with whom, and what it owns, in its base currency."""
