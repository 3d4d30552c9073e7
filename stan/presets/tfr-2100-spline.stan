// Total fertility in every phase, to 2100: a falling B-spline, then the UN's last phase.
// This program and its data: tmmp stan gapminder-tfr --model tfr-2100-spline --plain --data-out data.json
functions {
  // Column j is the B-spline B[j](u), written as a sum of truncated powers. The knots
  // are even from 0 to 1, and the splines that do not vanish at 1 are left out.
  matrix b_splines(vector u) {
    matrix[rows(u), 3] powers;
    for (k in 1:3) powers[:, k] = pow(fmax(k / 3.0 - fmax(u, 0), 0), 2);
    return powers * [[9, -18, 13.5], [0, 4.5, -13.5], [0, 0, 4.5]];
  }

  // The change in x over one step, from the level eta.
  vector rate(vector eta, vector span, array[] vector coefficient) {
    vector[rows(eta)] u = 1 - (eta - 1) ./ span;  // progress, from 0 to 1
    matrix[rows(eta), 3] B = b_splines(u);
    vector[rows(eta)] f = rep_vector(0, rows(eta));
    for (j in 1:3) f -= coefficient[4 - j] .* B[:, j];
    return f;
  }

  // Standard normals z, carried by their quantiles to a normal that is cut to (low, high).
  vector cut_normal(vector z, real centre, real spread, real low, real high) {
    real scale = spread + 1e-5;
    real below = Phi((low - centre) / scale);
    real within = Phi((high - centre) / scale) - below;
    return centre + scale * inv_Phi(below + within * Phi(z));
  }
}
data {
  int C;  // populations, in alphabetical order
  int T;  // periods of 5 years, counted from each population's first
  array[C] int first_year;  // to read the results by
  int n_long_run_z;
  int n_persistence_z;
  array[C] int last;  // the time of each population's last value
  matrix[C, T] y;  // on the link scale; after `last` it is only padding
  array[C] int last_of_decline;
  array[n_long_run_z] int recovering;  // those past the decline
}
parameters {
  real<lower=0> tau;  // The sd of the smoother
  real<lower=0, upper=2.1> long_run_mean;  // the typical long-run level
  real<lower=0, upper=0.318> long_run_spread;  // How much the long-run level differs by population
  real<lower=0, upper=1> persistence_mean;  // the typical share of the distance from it that a step keeps
  real<lower=0, upper=0.289> persistence_spread;  // How much that share differs by population
  real<lower=0, upper=0.5> recovery_sd;  // the sd of a step after the decline
  vector[n_long_run_z] long_run_z;  // Each recovering population's long_run, standardised
  vector[n_persistence_z] persistence_z;  // Each recovering population's persistence, standardised
  vector<lower=0>[3] coefficient_sd_population;  // How much coefficient differs by population
  array[3] real coefficient_mean_world;
  array[3] vector[C] coefficient_z_population;
}
transformed parameters {
  // The decline near each knot.
  array[3] vector[C] coefficient;
  for (j in 1:3) {
    coefficient[j] = 0.01 + 2.49 * inv_logit(coefficient_mean_world[j]
        + coefficient_sd_population[j] * coefficient_z_population[j]);
  }

  matrix[C, T] x = y;
  vector[C] level = x[:, 1];
  vector[C] span = fmax(level - 1, 0) + 1e-9;

  // After the decline: each population's long-run level and persistence.
  vector[n_long_run_z] long_run = cut_normal(
      long_run_z, long_run_mean, long_run_spread, 0, 12);
  vector[n_persistence_z] persistence = cut_normal(
      persistence_z, persistence_mean, persistence_spread, 0, 1);
}
model {
  tau ~ normal(0, 1);
  long_run_z ~ normal(0, 1);
  persistence_z ~ normal(0, 1);
  coefficient_sd_population ~ normal(0, 1);
  for (j in 1:3) {
    coefficient_mean_world[j] ~ normal(0, 1);
    coefficient_z_population[j] ~ std_normal();
  }

  // Each value, given the past. Projections need no sampler, and are left out.
  matrix[C, T] expected;
  for (t in 2:T) {
    expected[:, t] = x[:, t - 1] + rate(x[:, t - 1], span, coefficient);
  }
  for (c in 1:C) for (t in 2:last_of_decline[c]) x[c, t] ~ normal(expected[c, t], tau);

  // After the decline.
  for (r in 1:size(recovering)) {
    int c = recovering[r];
    for (t in last_of_decline[c] + 1:last[c])
      x[c, t] ~ normal(
          long_run[r] + persistence[r] * (x[c, t - 1] - long_run[r]), recovery_sd);
  }
}
