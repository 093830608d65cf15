"""A kinematic body model, which turns footfalls into the poses of body segments."""
