"""From the residual to the mask: features, the decision, smoothing and outlines."""
