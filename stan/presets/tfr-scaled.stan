// Total fertility in decline: the B-spline, with lasting shocks scaled by level and year.
// This program and its data: tmmp stan gapminder-tfr --model tfr-scaled --plain --data-out data.json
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

  // Twice the positive part of v. It has no branch, and is many times faster than fmax.
  vector ramp(vector v) {
    return v + abs(v);
  }

  // What multiplies tau, in a step from the level eta.
  vector noise_factor(vector eta, vector decades, real level_power, real decade_drift) {
    vector[rows(eta)] ratio = 0.01 + ramp(eta / 4 - 0.01) / 2;
    return exp(level_power * log(ratio) + decade_drift * decades);
  }

  // The covariance of the smoother at n successive times, when tau is 1.
  matrix covariance(int n, real rho) {
    matrix[n, n] K;
    for (s in 1:n) for (t in 1:n) {
      int d = abs(s - t);
      K[s, t] = rho^d / (1 - square(rho));
    }
    return K;
  }
}
data {
  int C;  // populations, in alphabetical order
  int T;  // periods of 5 years, counted from each population's first
  array[C] int first_year;  // to read the results by
  matrix[C, T] decades;  // of the step that leaves this time
  array[C] int last;  // the time of each population's last value
  matrix[C, T] y;  // on the link scale; after `last` it is only padding
}
parameters {
  real<lower=0, upper=1> rho;  // the share of the smoother that a step keeps
  real level_power;  // the power of the level in the sd
  real decade_drift;  // the change in the log of the sd in a decade
  real<lower=0> tau;  // The sd of the smoother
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
}
model {
  level_power ~ normal(0, 0.5);
  decade_drift ~ normal(0, 0.2);
  tau ~ normal(0, 1);
  coefficient_sd_population ~ normal(0, 1);
  for (j in 1:3) {
    coefficient_mean_world[j] ~ normal(0, 1);
    coefficient_z_population[j] ~ std_normal();
  }

  // Each value, given the past. Projections need no sampler, and are left out.
  matrix[C, T] expected;
  matrix[C, T] sd;
  for (t in 2:T) {
    expected[:, t] = x[:, t - 1] + rate(x[:, t - 1], span, coefficient);
    sd[:, t] = (tau * noise_factor(x[:, t - 1], decades[:, t - 1], level_power, decade_drift));
  }
  matrix[T, T] K = covariance(T, rho);
  for (c in 1:C) {
    int n = last[c];
    if (n >= 2)
      x[c, 2:n] ~ multi_normal(
          expected[c, 2:n], quad_form_diag(K[2:n, 2:n], sd[c, 2:n]));
  }
}
