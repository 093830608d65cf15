"""What a run records about itself, so that it can be repeated, resumed and audited."""
