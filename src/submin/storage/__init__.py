"""Files and pickles. Nothing here knows what they hold."""
