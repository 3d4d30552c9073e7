// Modern contraceptive use: logistic growth.
// This program and its data: tmmp stan mcpr-teaching --model mcpr-logistic --plain --data-out data.json
functions {
  // Column j is the B-spline B[j](u), written as a sum of truncated powers. The knots
  // are even from 0 to 1, and the splines that do not vanish at 1 are left out.
  matrix b_splines(vector u) {
    matrix[rows(u), 6] powers;
    for (k in 1:6) powers[:, k] = pow(fmax(k / 6.0 - fmax(u, 0), 0), 2);
    return powers * [[36, -72, 54, -18, 0, 0], [0, 18, -54, 54, -18, 0], [0, 0, 18, -54, 54, -18],
        [0, 0, 0, 18, -54, 54], [0, 0, 0, 0, 18, -54], [0, 0, 0, 0, 0, 18]];
  }

  // The change in x over one step, from the level eta.
  vector rate(vector eta, vector asymptote, array[] vector coefficient) {
    vector[rows(eta)] u = eta ./ asymptote;  // progress, from 0 to 1
    matrix[rows(eta), 6] B = b_splines(u);
    vector[rows(eta)] f = rep_vector(0, rows(eta));
    for (j in 1:6) f += coefficient[j] .* B[:, j];
    return f;
  }
}
data {
  int C;  // populations, in alphabetical order
  int T;  // years, from 1970 to 2030
  int t_ref;  // the reference time, 1990
  int n_source_sd;
  int n_region;
  int n_subregion;
  array[n_subregion] int region_of_subregion;
  array[C] int subregion_of_population;
  vector[6] peak;  // where each B-spline is highest
  int N;  // observations
  array[N] int population;
  array[N] int time;
  vector[N] y;  // observed, on the natural scale
  vector[N] se;  // sampling error, on the natural scale
  array[N] int source;
}
parameters {
  real<lower=0, upper=1> rho;  // the share of the smoother that a step keeps
  real<lower=0> tau;  // The sd of the smoother
  vector<lower=0>[n_source_sd] source_sd;  // the non-sampling error of each source
  real<lower=0> level_sd_region;  // How much level differs by region
  real<lower=0> level_sd_subregion;  // How much level differs by subregion
  real<lower=0> level_sd_population;  // How much level differs by population
  real<lower=0> asymptote_sd_population;  // How much asymptote differs by population
  real<lower=0> pace_sd_region;  // How much pace differs by region
  real<lower=0> pace_sd_subregion;  // How much pace differs by subregion
  real<lower=0> pace_sd_population;  // How much pace differs by population
  real level_mean_world;
  vector[n_region] level_z_region;
  vector[n_subregion] level_z_subregion;
  vector[C] level_z_population;
  real asymptote_mean_world;
  vector[C] asymptote_z_population;
  real pace_mean_world;
  vector[n_region] pace_z_region;
  vector[n_subregion] pace_z_subregion;
  vector[C] pace_z_population;
  matrix[C, T] z;  // the smoother's shocks, standardised
}
transformed parameters {
  // The value of x at the reference time.
  vector[n_region] level_mean_region = level_mean_world + level_sd_region * level_z_region;
  vector[n_subregion] level_mean_subregion = level_mean_region[region_of_subregion]
      + level_sd_subregion * level_z_subregion;
  vector[C] level = level_mean_subregion[subregion_of_population]
      + level_sd_population * level_z_population;

  // The level at which the rise ends.
  vector[C] asymptote = 0.5 + 0.45 * inv_logit(asymptote_mean_world
      + asymptote_sd_population * asymptote_z_population);

  // The pace of growth.
  vector[n_region] pace_mean_region = pace_mean_world + pace_sd_region * pace_z_region;
  vector[n_subregion] pace_mean_subregion = pace_mean_region[region_of_subregion]
      + pace_sd_subregion * pace_z_subregion;
  vector[C] pace = 0.5 * inv_logit(pace_mean_subregion[subregion_of_population]
      + pace_sd_population * pace_z_population);

  // The smoother.
  matrix[C, T] w = tau * z;
  matrix[C, T] epsilon;
  epsilon[:, 1] = w[:, 1] / sqrt(1 - square(rho));
  for (t in 2:T) epsilon[:, t] = rho * epsilon[:, t - 1] + w[:, t];

  // The process, on the link scale.
  array[6] vector[C] coefficient;
  for (j in 1:6) coefficient[j] = (1 - peak[j]) * pace ./ (1 - peak[j] * asymptote);
  matrix[C, T] x;
  x[:, t_ref] = level;
  for (t in t_ref + 1:T) {
    x[:, t] = x[:, t - 1] + rate(inv_logit(x[:, t - 1]), asymptote, coefficient) + epsilon[:, t];
  }
  for (back in 1:t_ref - 1) {
    int t = t_ref - back;
    x[:, t] = x[:, t + 1] - rate(inv_logit(x[:, t + 1]), asymptote, coefficient)
        - epsilon[:, t + 1];
  }
  matrix[C, T] eta = inv_logit(x);  // the estimates and projections

  // The observations.
  vector[N] fitted;
  for (i in 1:N) fitted[i] = x[population[i], time[i]];
  vector[N] error_sd = sqrt(square(se) + square(source_sd)[source]);
}
model {
  tau ~ normal(0, 2);
  source_sd ~ normal(0, 0.1);
  level_sd_region ~ normal(0, 3);
  level_sd_subregion ~ normal(0, 3);
  level_sd_population ~ normal(0, 3);
  asymptote_sd_population ~ normal(0, 3);
  pace_sd_region ~ normal(0, 5);
  pace_sd_subregion ~ normal(0, 1);
  pace_sd_population ~ normal(0, 5);
  level_mean_world ~ normal(0, 3);
  level_z_region ~ std_normal();
  level_z_subregion ~ std_normal();
  level_z_population ~ std_normal();
  asymptote_mean_world ~ normal(0, 3);
  asymptote_z_population ~ std_normal();
  pace_mean_world ~ normal(0, 5);
  pace_z_region ~ std_normal();
  pace_z_subregion ~ std_normal();
  pace_z_population ~ std_normal();
  to_vector(z) ~ std_normal();

  vector[N] expected = inv_logit(fitted);
  y ~ normal(expected, error_sd);
  // Truncation to the range.
  target += -sum(log(Phi((1 - expected) ./ error_sd) - Phi(-expected ./ error_sd)));
}
