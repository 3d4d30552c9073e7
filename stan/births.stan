// Child mortality from full and summary birth histories (Wilson and Wakefield 2022).
//
// The logit of a child's yearly risk of death is the sum of
//   a baseline for its cell (age × period): an intercept and an RW2 trend;
//   a shift for its group (region × stratum × kind of history): ICAR, iid, urban and bias terms;
//   a known offset for HIV.
// Baselines and shifts are linear in coefficients with independent normal priors, because each
// structured effect is written in the eigenvectors of its scaled covariance.
data {
  int<lower=1> n_cells;
  int<lower=1> n_groups;
  int<lower=1> n_fixed;
  int<lower=1> n_random;
  matrix[n_cells, n_fixed + n_random] baseline_design;
  matrix[n_groups, n_fixed + n_random] shift_design;

  // Priors. The variance of a random coefficient is a weighted sum of three variances.
  vector<lower=0>[n_fixed] fixed_sd;
  vector<lower=0>[n_random] time_loading;
  vector<lower=0>[n_random] space_loading;
  vector<lower=0>[n_random] iid_loading;
  real<lower=0> time_rate;
  real<lower=0> space_rate;
  real<lower=0> iid_rate;

  // Full histories
  int<lower=1> n_full;
  array[n_full] int<lower=1, upper=n_cells> full_cell;
  array[n_full] int<lower=1, upper=n_groups> full_group;
  vector[n_full] full_offset;
  array[n_full] int<lower=1> child_years;
  array[n_full] int<lower=0> full_deaths;

  // Summary histories, in panels: the women of one survey and group, by their age
  int<lower=0> n_surveys;
  int<lower=0> n_panels;
  int<lower=0> n_mother_ages;
  int<lower=0> n_years_ago;
  int<lower=0> n_summary;
  array[n_panels] int<lower=1, upper=n_surveys> panel_survey;
  array[n_panels] int<lower=1, upper=n_groups> panel_group;
  array[n_surveys] vector[n_cells] survey_offset;
  // Row a: the years of risk in each cell of a child born in the a-th year before the survey
  array[n_surveys] matrix[n_years_ago, n_cells] years_lived;
  // Row m, column a: the children born in that year to mothers of the m-th age
  array[n_panels] matrix[n_mother_ages, n_years_ago] births;
  array[n_summary] int<lower=1> summary_position;  // the ages and panels that have children
  array[n_summary] int<lower=0> summary_deaths;

  // A normal approximation to the posterior. It sets the coordinates and leaves the model as it is.
  vector<lower=0>[n_random] data_precision;
  vector[n_random] data_pull;
  matrix[n_random, n_random] random_root;
  vector[n_fixed] fixed_origin;
  matrix[n_fixed, n_random] fixed_slope;
  matrix[n_fixed, n_fixed] fixed_root;
}
parameters {
  vector[n_fixed] z_fixed;
  vector[n_random] z_random;
  real<lower=0> sd_time;
  real<lower=0> sd_space;
  real<lower=0> kappa_iid;
}
transformed parameters {
  vector[n_random] prior_variance = time_loading * square(sd_time)
                                    + space_loading * square(sd_space) + iid_loading / kappa_iid;
  vector[n_random] spread = inv_sqrt(data_precision + inv(prior_variance));
  vector[n_random] random = spread .* (spread .* data_pull + random_root * z_random);
  vector[n_fixed] fixed = fixed_origin + fixed_slope * random + fixed_root * z_fixed;
}
model {
  vector[n_fixed + n_random] coefficients = append_row(fixed, random);
  vector[n_cells] baseline = baseline_design * coefficients;
  vector[n_groups] shift = shift_design * coefficients;

  sd_time ~ exponential(time_rate);
  sd_space ~ exponential(space_rate);
  kappa_iid ~ gamma(1, iid_rate);
  target += normal_lupdf(fixed | 0, fixed_sd);
  target += normal_lupdf(random | 0, sqrt(prior_variance));
  target += sum(log(spread));  // the Jacobian of the change of variables

  full_deaths ~ binomial_logit(child_years, baseline[full_cell] + shift[full_group] + full_offset);

  if (n_panels > 0) {
    matrix[n_mother_ages, n_panels] expected;
    for (p in 1:n_panels) {
      int s = panel_survey[p];
      vector[n_cells] logit_risk = baseline + shift[panel_group[p]] + survey_offset[s];
      vector[n_years_ago] dead_by_now = 1 - exp(years_lived[s] * log1m_inv_logit(logit_risk));
      expected[:, p] = births[p] * dead_by_now;
    }
    summary_deaths ~ poisson(to_vector(expected)[summary_position]);
  }
}
