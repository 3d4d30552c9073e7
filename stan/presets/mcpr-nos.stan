// Modern contraceptive use: the B-spline, passing over outlying surveys.
// This program and its data: tmmp stan mcpr-teaching --model mcpr-nos --plain --data-out data.json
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

  // Twice the positive part of v. It has no branch, and is many times faster than fmax.
  vector ramp(vector v) {
    return v + abs(v);
  }

  // The change in x over one step, from the level eta.
  vector rate(vector eta, vector asymptote, vector weight1, vector weight2, vector weight3, vector weight4) {
    vector[rows(eta)] u = eta ./ asymptote;  // progress, from 0 to 1
    return weight1 .* square(ramp(0.25 - u))
         + weight2 .* square(ramp(0.5 - u))
         + weight3 .* square(ramp(0.75 - u))
         + weight4 .* square(ramp(1 - u));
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
  int tree1_nodes;  // a pooling tree of 4 levels
  int tree1_leaves;
  array[5] int tree1_first;  // where each level begins
  array[tree1_nodes] int tree1_parent;
  array[C] int tree1_leaf;  // the node of each population
  int tree2_nodes;  // a pooling tree of 2 levels
  int tree2_leaves;
  array[3] int tree2_first;  // where each level begins
  array[tree2_nodes] int tree2_parent;
  array[C] int tree2_leaf;  // the node of each population
  vector[N] y;  // on the link scale
  vector[N] se;  // sampling error, on the link scale
  array[N] int source;  // 1 is the reference
  array[N] int suspect;  // 1, or 1 + its place among the possible outliers
  matrix[4, 4] to_weights;  // B-splines as ramps
  int S;  // stages: the reference time, then each step away from it
  array[S + 1] int stage_first;  // its first cell
  vector[S] direction;  // 1 into the future, -1 the past
  array[2 * C] int by_reach;  // the populations, furthest data first: in the future, then in the past
  array[S] int reach_first;  // where its populations begin there
}
parameters {
  real<lower=0, upper=1> rho;  // the share of the smoother that a step keeps
  real<lower=0> tau;  // The sd of the smoother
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
  vector[tree1_nodes] level_z;
  vector[tree2_nodes] asymptote_z;
  array[4] vector[tree1_nodes] coefficient_z;
  vector[C] z_start;  // shocks
  vector[K - C] z;  // shocks
}
transformed parameters {
  // The smoother's state: how it starts, what a step carries over, its shocks.
  matrix[1, 1] start = [[inv_sqrt(1 - square(rho))]];
  matrix[1, 1] carry = [[rho]];
  matrix[1, 1] shock = [[1]];

  // The value of x at the reference time.
  vector[tree1_nodes] level_node;
  vector[C] level;
  level_node = pool_lp(
      level_z, 0,
      [3, level_sd_region, level_sd_subregion, level_sd_population]',
      tree1_first, tree1_parent);
  level = level_node[tree1_leaf];

  // The level at which the rise ends.
  vector[tree2_nodes] asymptote_node;
  vector[C] asymptote;
  asymptote_node = pool_lp(
      asymptote_z, 0,
      [3, asymptote_sd_population]',
      tree2_first, tree2_parent);
  asymptote = 0.5 + 0.45 * inv_logit(asymptote_node[tree2_leaf]);

  // The pace near each knot.
  array[4] vector[tree1_nodes] coefficient_node;
  array[4] vector[C] coefficient;
  for (j in 1:4) {
    coefficient_node[j] = pool_lp(
        coefficient_z[j], 0,
        [5, coefficient_sd_region[j], coefficient_sd_subregion[j], coefficient_sd_population[j]]',
        tree1_first, tree1_parent);
    coefficient[j] = 0.01 + 0.29 * inv_logit(coefficient_node[j][tree1_leaf]);
  }

  vector[N] error_sd = sqrt(
      square(se)
      + append_row(0, square(source_sd))[source]
      + append_row(0, horseshoe_variance(gamma, outlier_scale, outlier_slab))[suspect]);
  // The spline is a weighted sum of powers of ramps, one for each knot.
  array[4] vector[C] weight;
  for (k in 1:4) {
    weight[k] = to_weights[k, 1] * coefficient[1];
    for (j in 2:4) weight[k] += to_weights[k, j] * coefficient[j];
  }

  vector[K] x;  // the process, before covariates and offset
  vector[K] e;  // the smoother, over its sd
  vector[2 * C] asymptote_by_reach = asymptote[by_reach];
  vector[2 * C] weight1_by_reach = weight[1][by_reach];
  vector[2 * C] weight2_by_reach = weight[2][by_reach];
  vector[2 * C] weight3_by_reach = weight[3][by_reach];
  vector[2 * C] weight4_by_reach = weight[4][by_reach];
  {
    // Outward, from the reference time.
    x[1:C] = level;
    vector[C] e_start = rep_vector(0, C);
    vector[C] w_start = z_start;
    e_start += start[1, 1] * w_start;
    e[1:C] = e_start;
    for (s in 2:S) {
      int a = stage_first[s];
      int b = stage_first[s + 1] - 1;
      int n = b - a + 1;
      array[n] int from = parent[a:b];
      int i = reach_first[s];
      vector[n] x_now = x[from];
      vector[n] eta = inv_logit(x_now);
      x_now += direction[s] * (rate(
          eta, asymptote_by_reach[i:i + n - 1], weight1_by_reach[i:i + n - 1],
          weight2_by_reach[i:i + n - 1], weight3_by_reach[i:i + n - 1],
          weight4_by_reach[i:i + n - 1]));
      vector[n] e_now = carry[1, 1] * e[from];
      vector[n] w = z[a - C:b - C];
      e_now += w;
      e[a:b] = e_now;
      real push = direction[s] * tau;
      x[a:b] = x_now + push * e_now;
    }
  }
  vector[N] fitted = x[cell];
}
model {
  tau ~ normal(0, 2);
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
  y ~ normal(fitted, error_sd);
  z_start ~ std_normal();
  z ~ std_normal();
}
