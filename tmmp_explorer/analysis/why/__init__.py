"""Why an estimate is what it is: its surveys, its priors, and what changed since another fit."""
