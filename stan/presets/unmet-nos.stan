// Unmet need among women who use no modern method: a random walk, passing over outliers.
// This program and its data: tmmp stan mcpr-teaching --model unmet-nos --plain --data-out data.json
functions {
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
  real unit_change;  // sd of the ten-year change when tau is 1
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
  real<lower=0> change_sd;  // The sd of the ten-year change that the smoother causes
  vector<lower=0>[n_source_sd] source_sd;  // the error of each source but the reference
  real<lower=0> outlier_scale;  // the usual size of an outlier error
  real<lower=0> outlier_slab;  // the size of the largest outlier errors
  vector<lower=0>[n_gamma] gamma;  // of each possible outlier
  real<lower=0> level_sd_region;  // How much level differs by region
  real<lower=0> level_sd_subregion;  // How much level differs by subregion
  real<lower=0> level_sd_population;  // How much level differs by population
  real level_mean_world;
  vector[n_region] level_z_region;
  vector[n_subregion] level_z_subregion;
  vector[C] level_z_population;
  matrix[C, T - 1] z;  // the smoother's shocks, standardised
}
transformed parameters {
  real tau = change_sd / unit_change;

  // The value of x at the reference time.
  vector[n_region] level_mean_region = level_mean_world + level_sd_region * level_z_region;
  vector[n_subregion] level_mean_subregion = level_mean_region[region_of_subregion]
      + level_sd_subregion * level_z_subregion;
  vector[C] level = level_mean_subregion[subregion_of_population]
      + level_sd_population * level_z_population;

  // The smoother.
  matrix[C, T - 1] w = tau * z;
  matrix[C, T] epsilon;
  epsilon[:, t_ref] = rep_vector(0, C);
  for (t in t_ref + 1:T) {
    epsilon[:, t] = epsilon[:, t - 1] + w[:, t - 1];
  }
  for (back in 1:t_ref - 1) {
    int t = t_ref - back;
    epsilon[:, t] = epsilon[:, t + 1] + w[:, t];
  }

  // The process, on the link scale.
  matrix[C, T] x;
  for (t in 1:T) x[:, t] = level + epsilon[:, t];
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
  change_sd ~ normal(0, 1);
  source_sd ~ normal(0, 0.5);
  outlier_scale ~ cauchy(0, 0.04);
  outlier_slab ~ normal(0, 1);
  gamma ~ cauchy(0, 1);
  level_sd_region ~ normal(0, 3);
  level_sd_subregion ~ normal(0, 3);
  level_sd_population ~ normal(0, 3);
  level_mean_world ~ normal(0, 3);
  level_z_region ~ std_normal();
  level_z_subregion ~ std_normal();
  level_z_population ~ std_normal();
  to_vector(z) ~ std_normal();

  y ~ normal(fitted, error_sd);
}
