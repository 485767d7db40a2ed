"""The lessons without Qt: their scenes, figures and prose, which the window and handouts share."""
