// Total fertility in decline: the Phase II model of bayesTFR (Alkema et al. 2011).
// This program and its data: tmmp stan gapminder-tfr --model tfr-double-logistic --plain --data-out data.json
functions {
  // Twice the positive part of v. It has no branch, and is many times faster than fmax.
  vector ramp(vector v) {
    return v + abs(v);
  }

  // The change in x over one step, from the level eta.
  vector rate(vector eta, vector pace, vector top, vector end, vector early_range,
      vector late_range) {
    real k = 2 * log(9);
    vector[rows(eta)] slowing = inv_logit(k * ((eta - end) ./ late_range - 0.5));
    vector[rows(eta)] gathering = inv_logit(k * ((eta - top) ./ early_range + 0.5));
    vector[rows(eta)] above_one = ramp(eta - 1) ./ (2 * abs(eta - 1) + 1e-12);
    return pace .* (gathering - slowing) .* above_one;
  }

  // The sd of the noise, in a step from the level eta.
  vector noise_sd(vector eta, vector is_early, vector is_first, real tau, real peak_level,
                  real fall_above, real fall_below, real early_factor, real first_sd) {
    vector[rows(eta)] above = eta - peak_level;
    vector[rows(eta)] fall = (fall_above * ramp(above) + fall_below * ramp(-above)) / 2;
    vector[rows(eta)] usual = 0.04 + ramp(tau - 0.04 - fall) / 2;
    usual = usual .* (1 + (early_factor - 1) * is_early);
    return usual + is_first .* (first_sd - usual);
  }
}
data {
  int C;  // populations, in alphabetical order
  int T;  // periods of 5 years, counted from each population's first
  array[C] int first_year;  // to read the results by
  matrix[C, T] is_early;  // of the step that leaves this time
  matrix[C, T] is_first;  // of the step that leaves this time
  array[C] int last;  // the time of each population's last value
  matrix[C, T] y;  // on the link scale; after `last` it is only padding
  vector[C] seen_start;  // 0 where the decline began before the data
  vector[C] start_is_unseen;
}
parameters {
  real<lower=3.5, upper=6.5> peak_level;  // the level of the largest sd
  real<lower=0, upper=0.2> fall_above;  // the fall in sd above S
  real<lower=0, upper=0.2> fall_below;  // the fall in sd below S
  real<lower=0.8, upper=2> early_factor;  // the factor in early years
  real first_mean;  // The mean of the noise in the first step
  real<lower=0> first_sd;  // The sd of the noise in the first step
  real<lower=0.01, upper=0.6> tau;  // The sd at the peak
  real<lower=0> pace_sd_population;  // How much pace differs by population
  real<lower=0> end_sd_population;  // How much end differs by population
  real<lower=0> early_sd_population;  // How much early differs by population
  real<lower=0> middle_sd_population;  // How much middle differs by population
  real<lower=0> late_sd_population;  // How much late differs by population
  real pace_mean_world;
  vector[C] pace_z_population;
  real end_mean_world;
  vector[C] end_z_population;
  real early_mean_world;
  vector[C] early_z_population;
  real middle_mean_world;
  vector[C] middle_z_population;
  real late_mean_world;
  vector[C] late_z_population;
  vector[C] unseen_start_z_population;
}
transformed parameters {
  // The fastest decline.
  vector[C] pace = 0.25 + 2.25 * inv_logit(pace_mean_world
      + pace_sd_population * pace_z_population);

  // Where the decline fades.
  vector[C] end = 1 + 1.5 * inv_logit(end_mean_world + end_sd_population * end_z_population);

  // The log share of gathering pace.
  vector[C] early = early_mean_world + early_sd_population * early_z_population;

  // The log share of full pace.
  vector[C] middle = middle_mean_world + middle_sd_population * middle_z_population;

  // The log share of slowing down.
  vector[C] late = late_mean_world + late_sd_population * late_z_population;

  // Where the start was not observed.
  vector[C] unseen_start = 5.5 + 3.3 * Phi(unseen_start_z_population);

  matrix[C, T] x = y;
  vector[C] top = seen_start + start_is_unseen .* unseen_start;
  vector[C] range_unit = (top - end) ./ (exp(early) + exp(middle) + exp(late));
  vector[C] early_range = range_unit .* exp(early);
  vector[C] late_range = range_unit .* exp(late);
}
model {
  first_mean ~ normal(-0.25, 0.4);
  target += -3 * log(first_sd) - 0.16 * inv_square(first_sd);  // gamma precision
  target += -3 * log(pace_sd_population) - 0.36 * inv_square(pace_sd_population);  // gamma precision
  target += -3 * log(end_sd_population) - 0.64 * inv_square(end_sd_population);  // gamma precision
  target += -3 * log(early_sd_population) - 1 * inv_square(early_sd_population);  // gamma precision
  target += -3 * log(middle_sd_population) - 1 * inv_square(middle_sd_population);  // gamma precision
  target += -3 * log(late_sd_population) - 1 * inv_square(late_sd_population);  // gamma precision
  pace_mean_world ~ normal(-1.5, 0.6);
  pace_z_population ~ std_normal();
  end_mean_world ~ normal(0.3, 0.8);
  end_z_population ~ std_normal();
  early_mean_world ~ normal(-1, 1);
  early_z_population ~ std_normal();
  middle_mean_world ~ normal(0.5, 1);
  middle_z_population ~ std_normal();
  late_mean_world ~ normal(1.5, 1);
  late_z_population ~ std_normal();
  unseen_start_z_population ~ std_normal();

  // Each value, given the past. Projections need no sampler, and are left out.
  matrix[C, T] expected;
  matrix[C, T] sd;
  for (t in 2:T) {
    expected[:, t] = x[:, t - 1] + rate(x[:, t - 1], pace, top, end, early_range, late_range)
        + first_mean * is_first[:, t - 1];
    sd[:, t] = noise_sd(x[:, t - 1], is_early[:, t - 1], is_first[:, t - 1], tau, peak_level,
        fall_above, fall_below, early_factor, first_sd);
  }
  for (c in 1:C) for (t in 2:last[c]) x[c, t] ~ normal(expected[c, t], sd[c, t]);
}
