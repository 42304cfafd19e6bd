"""What a PDF carries: its attachments, each customer's edition of them, and `verify`."""
