"""What a table leaves unread or makes hard to believe, as doubts for the user."""
