"""What the walker does: a SimPy process that turns a route into footfalls."""
