"""A route over output cells (the paper's section 4), or else through the samples' poses."""
