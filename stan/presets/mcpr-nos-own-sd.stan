// Modern contraceptive use: mcpr-nos, with shocks of a size of its own in each country.
// This program and its data: tmmp stan mcpr-teaching --model mcpr-nos-own-sd --plain --data-out data.json
functions {
  // Column j is the B-spline B[j](u), written as a sum of truncated powers. The knots
  // are even from 0 to 1, and the splines that do not vanish at 1 are left out.
  matrix b_splines(vector u) {
    matrix[rows(u), 4] powers;
    for (k in 1:4) powers[:, k] = pow(fmax(k / 4.0 - fmax(u, 0), 0), 2);
    return powers * [[16, -32, 24, -8], [0, 8, -24, 24], [0, 0, 8, -24], [0, 0, 0, 8]];
  }

  // The change in x over one step, from the level eta.
  vector rate(vector eta, vector asymptote, array[] vector coefficient) {
    vector[rows(eta)] u = eta ./ asymptote;  // progress, from 0 to 1
    matrix[rows(eta), 4] B = b_splines(u);
    vector[rows(eta)] f = rep_vector(0, rows(eta));
    for (j in 1:4) f += coefficient[j] .* B[:, j];
    return f;
  }

  // The regularised horseshoe: near (scale * gamma)^2 while that is small, and never above slab^2.
  vector horseshoe_variance(vector gamma, real scale, real slab) {
    vector[rows(gamma)] wide = square(scale * gamma);
    return square(slab) * wide ./ (square(slab) + wide);
  }
}
data {
  int C;  // populations, in alphabetical order
  int T;  // years, from 1970 to 2030
  int t_ref;  // the reference time, 1990
  int n_source_sd;
  int n_gamma;
  int n_region;
  int n_subregion;
  array[n_subregion] int region_of_subregion;
  array[C] int subregion_of_population;
  int N;  // observations
  array[N] int population;
  array[N] int time;
  vector[N] y;  // on the link scale
  vector[N] se;  // sampling error, on the link scale
  array[N] int source;  // 1 is the reference
  array[N] int suspect;  // 1, or 1 + its place among the possible outliers
}
parameters {
  real<lower=0, upper=1> rho;  // the share of the smoother that a step keeps
  vector<lower=0>[n_source_sd] source_sd;  // the error of each source but the reference
  real<lower=0> outlier_scale;  // the usual size of an outlier error
  real<lower=0> outlier_slab;  // the size of the largest outlier errors
  vector<lower=0>[n_gamma] gamma;  // of each possible outlier
  real<lower=0> level_sd_region;  // How much level differs by region
  real<lower=0> level_sd_subregion;  // How much level differs by subregion
  real<lower=0> level_sd_population;  // How much level differs by population
  real<lower=0> asymptote_sd_population;  // How much asymptote differs by population
  vector<lower=0>[4] coefficient_sd_region;  // How much coefficient differs by region
  vector<lower=0>[4] coefficient_sd_subregion;  // How much coefficient differs by subregion
  vector<lower=0>[4] coefficient_sd_population;  // How much coefficient differs by population
  real<lower=0> tau_sd_population;  // How much tau differs by population
  real level_mean_world;
  vector[n_region] level_z_region;
  vector[n_subregion] level_z_subregion;
  vector[C] level_z_population;
  real asymptote_mean_world;
  vector[C] asymptote_z_population;
  array[4] real coefficient_mean_world;
  array[4] vector[n_region] coefficient_z_region;
  array[4] vector[n_subregion] coefficient_z_subregion;
  array[4] vector[C] coefficient_z_population;
  real tau_mean_world;
  vector[C] tau_z_population;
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

  // The pace near each knot.
  array[4] vector[n_region] coefficient_mean_region;
  array[4] vector[n_subregion] coefficient_mean_subregion;
  array[4] vector[C] coefficient;
  for (j in 1:4) {
    coefficient_mean_region[j] = coefficient_mean_world[j]
        + coefficient_sd_region[j] * coefficient_z_region[j];
    coefficient_mean_subregion[j] = coefficient_mean_region[j][region_of_subregion]
        + coefficient_sd_subregion[j] * coefficient_z_subregion[j];
    coefficient[j] = 0.01 + 0.29 * inv_logit(
        coefficient_mean_subregion[j][subregion_of_population]
        + coefficient_sd_population[j] * coefficient_z_population[j]);
  }

  // The sd of the smoother.
  vector[C] tau = exp(tau_mean_world + tau_sd_population * tau_z_population);

  // The smoother.
  matrix[C, T] w = diag_pre_multiply(tau, z);
  matrix[C, T] epsilon;
  epsilon[:, 1] = w[:, 1] / sqrt(1 - square(rho));
  for (t in 2:T) epsilon[:, t] = rho * epsilon[:, t - 1] + w[:, t];

  // The process, on the link scale.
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
  vector[N] error_sd = sqrt(
      square(se)
      + append_row(0, square(source_sd))[source]
      + append_row(0, horseshoe_variance(gamma, outlier_scale, outlier_slab))[suspect]);
}
model {
  source_sd ~ normal(0, 0.5);
  outlier_scale ~ cauchy(0, 0.04);
  outlier_slab ~ normal(0, 1);
  gamma ~ cauchy(0, 1);
  level_sd_region ~ normal(0, 3);
  level_sd_subregion ~ normal(0, 3);
  level_sd_population ~ normal(0, 3);
  asymptote_sd_population ~ normal(0, 3);
  coefficient_sd_region ~ normal(0, 5);
  coefficient_sd_subregion ~ normal(0, 5);
  coefficient_sd_population ~ normal(0, 5);
  tau_sd_population ~ normal(0, 0.5);
  level_mean_world ~ normal(0, 3);
  level_z_region ~ std_normal();
  level_z_subregion ~ std_normal();
  level_z_population ~ std_normal();
  asymptote_mean_world ~ normal(0, 3);
  asymptote_z_population ~ std_normal();
  for (j in 1:4) {
    coefficient_mean_world[j] ~ normal(0, 5);
    coefficient_z_region[j] ~ std_normal();
    coefficient_z_subregion[j] ~ std_normal();
    coefficient_z_population[j] ~ std_normal();
  }
  tau_mean_world ~ normal(-3, 1);
  tau_z_population ~ std_normal();
  to_vector(z) ~ std_normal();

  y ~ normal(fitted, error_sd);
}
