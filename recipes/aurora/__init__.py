"""What the Aurora-2 and Aurora-3 recipes share."""
