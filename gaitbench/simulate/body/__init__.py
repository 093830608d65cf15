"""One kinematic body: footfalls in, segment poses out."""
