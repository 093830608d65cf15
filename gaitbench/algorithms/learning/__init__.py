"""What the learned algorithms share: windows, tree ensembles and model files."""
