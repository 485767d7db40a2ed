"""What the steps hand to each other: pictures, acquisitions and runs."""
