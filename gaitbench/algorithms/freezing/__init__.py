"""Code that freezing detectors share, to turn decisions on windows into episodes."""
