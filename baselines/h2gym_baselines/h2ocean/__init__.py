"""What the controllers of the platform and of the two desalination plants share."""
