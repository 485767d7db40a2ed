"""Pictures on the dark canvas: how they are drawn, zoomed and laid out."""
