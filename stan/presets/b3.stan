// Child mortality, after the UN's B3 in outline: a log-linear trend and P-splines.
// This program and its data: tmmp stan mcpr-teaching --model b3 --plain --data-out data.json
data {
  int C;  // populations, in alphabetical order
  int T;  // years, from 1990 to 2037
  int t_ref;  // the reference time, 2004
  int n_source_sd;
  int n_region;
  int n_subregion;
  array[n_subregion] int region_of_subregion;
  array[C] int subregion_of_population;
  int M;  // standard normals in each population's smoother
  matrix[T, M] basis;  // turns them into a path
  int N;  // observations
  array[N] int population;
  array[N] int time;
  vector[N] y;  // observed, on the link scale
  vector[N] se;  // sampling error, on the link scale
  array[N] int source;
}
parameters {
  vector<lower=0>[n_source_sd] source_sd;  // the non-sampling error of each source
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
  matrix[C, M] z;  // the smoother's shocks, standardised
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
  matrix[C, T] epsilon = diag_pre_multiply(tau, z) * basis';

  // The process, on the link scale.
  matrix[C, T] x;
  for (t in 1:T) x[:, t] = level + (t - t_ref) * slope + epsilon[:, t];
  matrix[C, T] eta = exp(x);  // the estimates and projections

  // The observations.
  vector[N] fitted;
  for (i in 1:N) fitted[i] = x[population[i], time[i]];
  vector[N] error_sd = sqrt(square(se) + square(source_sd)[source]);
}
model {
  source_sd ~ normal(0, 0.5);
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
  tau_mean_world ~ normal(-2.7, 1);
  tau_z_population ~ std_normal();
  to_vector(z) ~ std_normal();

  vector[N] expected = fitted;
  y ~ normal(expected, error_sd);
}
