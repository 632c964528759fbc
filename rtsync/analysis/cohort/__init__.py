"""Many subjects: found, run, tabled, compared and reported."""
