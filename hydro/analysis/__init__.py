"""What is made of a snapshot: errors and pictures."""
