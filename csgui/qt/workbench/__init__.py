"""What Reconstruct and Compare share: the picture, its measurement, and their files."""
