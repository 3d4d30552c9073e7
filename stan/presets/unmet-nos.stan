// Unmet need among women who use no modern method: a random walk, passing over outliers.
// This program and its data: tmmp stan mcpr-teaching --model unmet-nos --plain --data-out data.json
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

  // The regularised horseshoe: near (scale * gamma)^2 while that is small, and never above slab^2.
  vector horseshoe_variance(vector gamma, real scale, real slab) {
    vector[rows(gamma)] wide = square(scale * gamma);
    return square(slab) * wide ./ (square(slab) + wide);
  }
}
data {
  int C;  // populations
  int K;  // cells: population-years from the reference time to the data
  array[K] int population;
  array[K] int parent;  // the cell one step nearer that time
  int N;  // observations
  array[N] int cell;
  int n_source_sd;
  int n_gamma;
  real unit_change;  // sd of the ten-year change when tau is 1
  int tree1_nodes;  // a pooling tree of 4 levels
  int tree1_leaves;
  array[5] int tree1_first;  // where each level begins
  array[tree1_nodes] int tree1_parent;
  array[C] int tree1_leaf;  // the node of each population
  vector[N] y;  // on the link scale
  vector[N] se;  // sampling error, on the link scale
  array[N] int source;  // 1 is the reference
  array[N] int suspect;  // 1, or 1 + its place among the possible outliers
  int S;  // stages: the reference time, then each step away from it
  array[S + 1] int stage_first;  // its first cell
  vector[S] direction;  // 1 into the future, -1 the past
  array[2 * C] int by_reach;  // the populations, furthest data first: in the future, then in the past
  array[S] int reach_first;  // where its populations begin there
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
  vector[tree1_nodes] level_z;
  vector[K - C] z;  // shocks
}
transformed parameters {
  // The smoother's state: how it starts, what a step carries over, its shocks.
  matrix[1, 1] carry = [[1]];
  matrix[1, 1] shock = [[1]];
  real tau = change_sd / unit_change;

  // The value of x at the reference time.
  vector[tree1_nodes] level_node;
  vector[C] level;
  level_node = pool_lp(
      level_z, 0,
      [3, level_sd_region, level_sd_subregion, level_sd_population]',
      tree1_first, tree1_parent);
  level = level_node[tree1_leaf];

  vector[N] error_sd = sqrt(
      square(se)
      + append_row(0, square(source_sd))[source]
      + append_row(0, horseshoe_variance(gamma, outlier_scale, outlier_slab))[suspect]);

  vector[K] x;  // the process, before covariates and offset
  vector[K] e;  // the smoother, over its sd
  {
    // Outward, from the reference time.
    x[1:C] = level;
    vector[C] e_start = rep_vector(0, C);
    e[1:C] = e_start;
    for (s in 2:S) {
      int a = stage_first[s];
      int b = stage_first[s + 1] - 1;
      int n = b - a + 1;
      array[n] int from = parent[a:b];
      int i = reach_first[s];
      vector[n] x_now = x[from];
      vector[n] e_now = e[from];
      vector[n] w = z[a - C:b - C];
      e_now += w;
      e[a:b] = e_now;
      x[a:b] = x_now;
    }
  }
  vector[N] fitted = x[cell] + tau * e[cell];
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
  y ~ normal(fitted, error_sd);
  z ~ std_normal();
}
