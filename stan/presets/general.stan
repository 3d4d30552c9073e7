// Any indicator: a pooled linear trend and a Matérn process, on a scale that suits the data.
// This program and its data: tmmp stan mcpr-teaching --model general --plain --data-out data.json
functions {
  // The covariance of the smoother at n successive times, when tau is 1.
  matrix covariance(int n, real length_scale) {
    matrix[n, n] K;
    for (s in 1:n) for (t in 1:n) {
      real d = sqrt(3.0) * abs(s - t) / length_scale;
      K[s, t] = (1 + d) * exp(-d);
    }
    return K;
  }
}
data {
  int C;  // populations, in alphabetical order
  int T;  // years, from 1990 to 2037
  int t_ref;  // the reference time, 2004
  int n_source_sd;
  vector[11] ten_years;  // the ten-year change, as a sum
  int n_region;
  int n_subregion;
  array[n_subregion] int region_of_subregion;
  array[C] int subregion_of_population;
  int N;  // observations
  array[N] int population;
  array[N] int time;
  vector[N] y;  // observed, on the link scale
  vector[N] se;  // sampling error, on the link scale
  array[N] int source;
}
parameters {
  real<lower=0> length_scale;  // how many time steps it remembers
  real<lower=0> change_sd;  // The sd of the ten-year change that the smoother causes
  vector<lower=0>[n_source_sd] source_sd;  // the non-sampling error of each source
  real<lower=0> level_sd_region;  // How much level differs by region
  real<lower=0> level_sd_subregion;  // How much level differs by subregion
  real<lower=0> level_sd_population;  // How much level differs by population
  real<lower=0> slope_sd_region;  // How much slope differs by region
  real<lower=0> slope_sd_subregion;  // How much slope differs by subregion
  real<lower=0> slope_sd_population;  // How much slope differs by population
  real level_mean_world;
  vector[n_region] level_z_region;
  vector[n_subregion] level_z_subregion;
  vector[C] level_z_population;
  real slope_mean_world;
  vector[n_region] slope_z_region;
  vector[n_subregion] slope_z_subregion;
  vector[C] slope_z_population;
  matrix[C, T] z;  // the smoother's shocks, standardised
}
transformed parameters {
  real tau = change_sd / sqrt(quad_form(covariance(11, length_scale), ten_years));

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

  // The smoother.
  matrix[T, T] root = cholesky_decompose(add_diag(covariance(T, length_scale), 1e-10));
  matrix[C, T] epsilon = tau * z * root';

  // The process, on the link scale.
  matrix[C, T] x;
  for (t in 1:T) x[:, t] = level + (t - t_ref) * slope + epsilon[:, t];
  matrix[C, T] eta = inv_logit(x);  // the estimates and projections

  // The observations.
  vector[N] fitted;
  for (i in 1:N) fitted[i] = x[population[i], time[i]];
  vector[N] error_sd = sqrt(square(se) + square(source_sd)[source]);
}
model {
  length_scale ~ lognormal(2.047, 0.691);
  change_sd ~ normal(0, 1);
  source_sd ~ normal(0, 0.5);
  level_sd_region ~ normal(0, 3);
  level_sd_subregion ~ normal(0, 3);
  level_sd_population ~ normal(0, 3);
  slope_sd_region ~ normal(0, 0.1);
  slope_sd_subregion ~ normal(0, 0.1);
  slope_sd_population ~ normal(0, 0.1);
  level_mean_world ~ normal(0, 3);
  level_z_region ~ std_normal();
  level_z_subregion ~ std_normal();
  level_z_population ~ std_normal();
  slope_mean_world ~ normal(0, 0.1);
  slope_z_region ~ std_normal();
  slope_z_subregion ~ std_normal();
  slope_z_population ~ std_normal();
  to_vector(z) ~ std_normal();

  vector[N] expected = fitted;
  y ~ normal(expected, error_sd);
}
