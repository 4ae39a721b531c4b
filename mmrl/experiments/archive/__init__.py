"""Finding, deleting and repeating what has been made."""
