// Total fertility in every phase, to 2100: the UN's model, bayesTFR (Raftery et al. 2014).
// This program and its data: tmmp stan gapminder-tfr --model tfr-2100 --plain --data-out data.json
functions {
  // Nested pooling, non-centred: each node is normal around its parent, with the sd of its level.
  vector pool_lp(vector z, real top, vector sd, array[] int first, array[] int parent) {
    int nodes = size(parent);
    vector[nodes + 1] value = rep_vector(top, nodes + 1);
    target += std_normal_lpdf(z);
    for (l in 1:rows(sd)) {
      int a = first[l];
      int b = first[l + 1] - 1;
      value[a:b] = value[parent[a:b]] + sd[l] * z[a:b];
    }
    return value[1:nodes];
  }

  // Twice the positive part of v. It has no branch, and is many times faster than fmax.
  vector ramp(vector v) {
    return v + abs(v);
  }

  // The change in x over one step, from the level eta.
  vector rate(vector eta, vector pace, vector top, vector end, vector early_range, vector late_range) {
    real k = 2 * log(9);
    vector[rows(eta)] slowing = inv_logit(k * ((eta - end) ./ late_range - 0.5));
    vector[rows(eta)] gathering = inv_logit(k * ((eta - top) ./ early_range + 0.5));
    vector[rows(eta)] above_one = ramp(eta - 1) ./ (2 * abs(eta - 1) + 1e-12);
    return pace .* (gathering - slowing) .* above_one;
  }

  // Standard normals z, carried by their quantiles to a normal that is cut to (low, high).
  vector cut_normal(vector z, real centre, real spread, real low, real high) {
    real scale = spread + 1e-5;
    real below = Phi((low - centre) / scale);
    real within = Phi((high - centre) / scale) - below;
    return centre + scale * inv_Phi(below + within * Phi(z));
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
  int C;  // populations
  int K;  // cells: population-years from the reference time to the data
  array[K] int population;
  array[K] int parent;  // the cell one step nearer that time
  vector[K] is_early;
  vector[K] is_first;
  int n_long_run_z;
  int n_persistence_z;
  int tree1_nodes;  // a pooling tree of 2 levels
  int tree1_leaves;
  array[3] int tree1_first;  // where each level begins
  array[tree1_nodes] int tree1_parent;
  array[C] int tree1_leaf;  // the node of each population
  int tree2_nodes;  // a pooling tree of 1 levels
  int tree2_leaves;
  array[2] int tree2_first;  // where each level begins
  array[tree2_nodes] int tree2_parent;
  array[C] int tree2_leaf;  // the node of each population
  vector[K] y;  // on the link scale; interpolated where not observed
  vector[C] seen_start;  // 0 where the decline began before the data
  vector[C] start_is_unseen;
  int R;  // steps after the decline
  array[R] int recovering;  // the cell that each ends in
  array[R] int whose;  // among the populations past their decline
  int M;  // cells whose value is informative
  array[M] int scored;
}
parameters {
  real<lower=3.5, upper=6.5> peak_level;  // the level of the largest sd
  real<lower=0, upper=0.2> fall_above;  // the fall in sd above S
  real<lower=0, upper=0.2> fall_below;  // the fall in sd below S
  real<lower=0.8, upper=2> early_factor;  // the factor in early years
  real first_mean;  // The mean of the noise in the first step
  real<lower=0> first_sd;  // The sd of the noise in the first step
  real<lower=0.01, upper=0.6> tau;  // The sd at the peak
  real<lower=0, upper=2.1> long_run_mean;  // the typical long-run level
  real<lower=0, upper=0.318> long_run_spread;  // How much the long-run level differs by population
  real<lower=0, upper=1> persistence_mean;  // the typical share of the distance from it that a step keeps
  real<lower=0, upper=0.289> persistence_spread;  // How much that share differs by population
  real<lower=0, upper=0.5> recovery_sd;  // the sd of a step after the decline
  vector[n_long_run_z] long_run_z;  // Each recovering population's long_run, standardised
  vector[n_persistence_z] persistence_z;  // Each recovering population's persistence, standardised
  real<lower=0> pace_sd_population;  // How much pace differs by population
  real<lower=0> end_sd_population;  // How much end differs by population
  real<lower=0> early_sd_population;  // How much early differs by population
  real<lower=0> middle_sd_population;  // How much middle differs by population
  real<lower=0> late_sd_population;  // How much late differs by population
  vector[tree1_nodes] pace_z;
  vector[tree1_nodes] end_z;
  vector[tree1_nodes] early_z;
  vector[tree1_nodes] middle_z;
  vector[tree1_nodes] late_z;
  vector[tree2_nodes] unseen_start_z;
}
transformed parameters {
  // The smoother's state: how it starts, what a step carries over, its shocks.
  matrix[1, 1] start = [[1]];
  matrix[1, 1] carry = [[0]];
  matrix[1, 1] shock = [[1]];

  // The fastest decline.
  vector[tree1_nodes] pace_node;
  vector[C] pace;
  pace_node = pool_lp(
      pace_z, -1.5,
      [0.6, pace_sd_population]',
      tree1_first, tree1_parent);
  pace = 0.25 + 2.25 * inv_logit(pace_node[tree1_leaf]);

  // Where the decline fades.
  vector[tree1_nodes] end_node;
  vector[C] end;
  end_node = pool_lp(
      end_z, 0.3,
      [0.8, end_sd_population]',
      tree1_first, tree1_parent);
  end = 1 + 1.5 * inv_logit(end_node[tree1_leaf]);

  // The log share of gathering pace.
  vector[tree1_nodes] early_node;
  vector[C] early;
  early_node = pool_lp(
      early_z, -1,
      [1, early_sd_population]',
      tree1_first, tree1_parent);
  early = early_node[tree1_leaf];

  // The log share of full pace.
  vector[tree1_nodes] middle_node;
  vector[C] middle;
  middle_node = pool_lp(
      middle_z, 0.5,
      [1, middle_sd_population]',
      tree1_first, tree1_parent);
  middle = middle_node[tree1_leaf];

  // The log share of slowing down.
  vector[tree1_nodes] late_node;
  vector[C] late;
  late_node = pool_lp(
      late_z, 1.5,
      [1, late_sd_population]',
      tree1_first, tree1_parent);
  late = late_node[tree1_leaf];

  // Where the start was not observed.
  vector[tree2_nodes] unseen_start_node;
  vector[C] unseen_start;
  unseen_start_node = pool_lp(
      unseen_start_z, 0,
      [1]',
      tree2_first, tree2_parent);
  unseen_start = 5.5 + 3.3 * Phi(unseen_start_node[tree2_leaf]);

  vector[K] x = y;
  vector[C] level = x[1:C];
  vector[C] top = seen_start + start_is_unseen .* unseen_start;
  vector[C] range_unit = (top - end) ./ (exp(early) + exp(middle) + exp(late));
  vector[C] early_range = range_unit .* exp(early);
  vector[C] late_range = range_unit .* exp(late);

  // After the decline: each population's long-run level and persistence.
  vector[n_long_run_z] long_run = cut_normal(
      long_run_z, long_run_mean, long_run_spread, 0, 12);
  vector[n_persistence_z] persistence = cut_normal(
      persistence_z, persistence_mean, persistence_spread, 0, 1);
}
model {
  first_mean ~ normal(-0.25, 0.4);
  target += -3 * log(first_sd) - 0.16 * inv_square(first_sd);  // gamma precision
  long_run_z ~ normal(0, 1);
  persistence_z ~ normal(0, 1);
  target += -3 * log(pace_sd_population) - 0.36 * inv_square(pace_sd_population);  // gamma precision
  target += -3 * log(end_sd_population) - 0.64 * inv_square(end_sd_population);  // gamma precision
  target += -3 * log(early_sd_population) - 1 * inv_square(early_sd_population);  // gamma precision
  target += -3 * log(middle_sd_population) - 1 * inv_square(middle_sd_population);  // gamma precision
  target += -3 * log(late_sd_population) - 1 * inv_square(late_sd_population);  // gamma precision
  vector[R] kept = persistence[whose] .* (x[parent[recovering]] - long_run[whose]);
  target += normal_lpdf(x[recovering] | long_run[whose] + kept, recovery_sd);
  vector[M] eta = x[parent[scored]];
  vector[M] expected = x[parent[scored]] + rate(
      eta, pace[population[scored]], top[population[scored]],
      end[population[scored]], early_range[population[scored]],
      late_range[population[scored]]) + first_mean * is_first[scored];
  target += normal_lpdf(x[scored] | expected, noise_sd(eta, is_early[scored], is_first[scored], tau, peak_level, fall_above, fall_below, early_factor, first_sd));
}
