// Child mortality from series of survey values that err together, after B3 in outline.
// This program and its data: tmmp stan mcpr-teaching --model b3-series --plain --data-out data.json
data {
  int C;  // populations, in alphabetical order
  int T;  // years, from 1990 to 2037
  int t_ref;  // the reference time, 2004
  int n_source_sd;
  int n_level_bias;
  int n_level_bias_sd;
  int n_slope_bias;
  int n_slope_bias_sd;
  int n_series_level;
  int n_series_slope;
  int n_region;
  int n_subregion;
  array[n_subregion] int region_of_subregion;
  array[C] int subregion_of_population;
  int N;  // observations
  array[N] int population;
  array[N] int time;
  array[N] int series;  // 1 is a register, with no bias
  array[N] int biased_type;  // 1 is a register
  vector[N] years_back;  // before the survey, less 10
  array[N] int shifted_type;  // 1 has a mean of 0
  vector[N] y;  // on the link scale
  vector[N] se;  // sampling error, on the link scale
  array[N] int source;  // the type of source
}
parameters {
  vector<lower=0>[n_source_sd] source_sd;  // the non-sampling error, for each type
  vector[n_level_bias] level_bias;  // the mean bias, for each type
  vector<lower=0>[n_level_bias_sd] level_bias_sd;  // the biases' sd, for each type
  vector[n_slope_bias] slope_bias;  // the bias a year back, for each type
  vector<lower=0>[n_slope_bias_sd] slope_bias_sd;  // the slopes' sd, for each type
  vector[n_series_level] series_level;  // Each series' a, in sds from its type's mean
  vector[n_series_slope] series_slope;  // Each series' b, in sds from its type's mean
  real<lower=0> level_sd_region;  // How much level differs by region
  real<lower=0> level_sd_subregion;  // How much level differs by subregion
  real<lower=0> level_sd_population;  // How much level differs by population
  real<lower=0> slope_sd_region;  // How much slope differs by region
  real<lower=0> slope_sd_subregion;  // How much slope differs by subregion
  real<lower=0> slope_sd_population;  // How much slope differs by population
  real<lower=0> tau_sd_population;  // How much tau differs by population
  real level_mean_world;
  vector[n_region] level_z_region;
  vector[n_subregion] level_z_subregion;
  vector[C] level_z_population;
  real slope_mean_world;
  vector[n_region] slope_z_region;
  vector[n_subregion] slope_z_subregion;
  vector[C] slope_z_population;
  real tau_mean_world;
  vector[C] tau_z_population;
  array[C] matrix[1, T - 1] z;  // the smoother's shocks, standardised
}
transformed parameters {
  // The value of x at the reference time.
  vector[n_region] level_mean_region = level_mean_world + level_sd_region * level_z_region;
  vector[n_subregion] level_mean_subregion = level_mean_region[region_of_subregion]
      + level_sd_subregion * level_z_subregion;
  vector[C] level = level_mean_subregion[subregion_of_population]
      + level_sd_population * level_z_population;

  // The change in x in a year.
  vector[n_region] slope_mean_region = slope_mean_world + slope_sd_region * slope_z_region;
  vector[n_subregion] slope_mean_subregion = slope_mean_region[region_of_subregion]
      + slope_sd_subregion * slope_z_subregion;
  vector[C] slope = slope_mean_subregion[subregion_of_population]
      + slope_sd_population * slope_z_population;

  // The sd of the smoother.
  vector[C] tau = exp(tau_mean_world + tau_sd_population * tau_z_population);

  // The smoother.
  // The smoother's state: how it starts, what a step carries over, its shocks.
  matrix[2, 2] carry = [[1, 1], [0, 1]];
  matrix[2, 1] shock = [[1], [1]];
  matrix[2, 2] carry_back = [[1, -1], [0, 1]];
  matrix[2, 1] shock_back = [[0], [1]];
  matrix[C, T] epsilon;
  for (c in 1:C) {
    matrix[2, T] state;
    state[:, t_ref] = rep_vector(0, 2);
    for (t in t_ref + 1:T) {
      state[:, t] = carry * state[:, t - 1] + shock * z[c, :, t - 1];
    }
    for (back in 1:t_ref - 1) {
      int t = t_ref - back;
      state[:, t] = carry_back * state[:, t + 1] + shock_back * z[c, :, t];
    }
    epsilon[c] = tau[c] * state[1];
  }

  // The process, on the link scale.
  matrix[C, T] x;
  for (t in 1:T) x[:, t] = level + (t - t_ref) * slope + epsilon[:, t];
  matrix[C, T] eta = exp(x);  // the estimates and projections

  // The observations.
  vector[N] fitted;
  for (i in 1:N) fitted[i] = x[population[i], time[i]];
  vector[N] bias_level = append_row(0, level_bias)[shifted_type]
      + append_row(0, level_bias_sd)[biased_type] .* append_row(0, series_level)[series];
  vector[N] bias_slope = append_row(0, slope_bias)[biased_type]
      + append_row(0, slope_bias_sd)[biased_type] .* append_row(0, series_slope)[series];
  fitted += bias_level + bias_slope .* years_back;
  vector[N] error_sd = sqrt(square(se) + square(source_sd)[source]);
}
model {
  source_sd ~ normal(0, 0.1);
  level_bias ~ normal(0, 0.15);
  level_bias_sd ~ normal(0, 0.15);
  slope_bias ~ normal(0, 0.02);
  slope_bias_sd ~ normal(0, 0.02);
  series_level ~ normal(0, 1);
  series_slope ~ normal(0, 1);
  level_sd_region ~ normal(0, 3);
  level_sd_subregion ~ normal(0, 3);
  level_sd_population ~ normal(0, 3);
  slope_sd_region ~ normal(0, 0.1);
  slope_sd_subregion ~ normal(0, 0.1);
  slope_sd_population ~ normal(0, 0.1);
  tau_sd_population ~ normal(0, 1);
  level_mean_world ~ normal(-1.5, 3);
  level_z_region ~ std_normal();
  level_z_subregion ~ std_normal();
  level_z_population ~ std_normal();
  slope_mean_world ~ normal(0, 0.1);
  slope_z_region ~ std_normal();
  slope_z_subregion ~ std_normal();
  slope_z_population ~ std_normal();
  tau_mean_world ~ normal(-4, 1);
  tau_z_population ~ std_normal();
  for (c in 1:C) to_vector(z[c]) ~ std_normal();

  y ~ normal(fitted, error_sd);
}
