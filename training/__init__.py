"""Makes the weights of the prior `learned`. See docs/priors.md."""
