"""What a user has changed for one recording, and how that outlasts later runs."""
