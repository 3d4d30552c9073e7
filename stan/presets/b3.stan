// Child mortality, after the UN's B3 in outline: a log-linear trend and P-splines.
// This program and its data: tmmp stan mcpr-teaching --model b3 --plain --data-out data.json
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
}
data {
  int C;  // populations
  int K;  // cells: population-years from the reference time to the data
  array[K] int population;
  array[K] int parent;  // the cell one step nearer that time
  int N;  // observations
  array[N] int cell;
  int n_source_sd;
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
  vector[N] y;  // observed, on the link scale
  vector[N] se;  // sampling error, on the link scale
  array[N] int source;
  int S;  // stages: the reference time, then each step away from it
  array[S + 1] int stage_first;  // its first cell
  vector[S] direction;  // 1 into the future, -1 the past
  array[2 * C] int by_reach;  // the populations, furthest data first: in the future, then in the past
  array[S] int reach_first;  // where its populations begin there
  int T;  // times up to the last observation
  int M;  // standard normals in each population's smoother
  array[K] int place;  // of each cell, in a table of times by populations
  matrix[T, M] basis;  // turns them into a path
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
  vector[tree1_nodes] level_z;
  vector[tree1_nodes] slope_z;
  vector[tree2_nodes] tau_z;
  matrix[M, C] z;
}
transformed parameters {
  // The value of x at the reference time.
  vector[tree1_nodes] level_node;
  vector[C] level;
  level_node = pool_lp(
      level_z, -1.5,
      [3, level_sd_region, level_sd_subregion, level_sd_population]',
      tree1_first, tree1_parent);
  level = level_node[tree1_leaf];

  // The change in x in a year.
  vector[tree1_nodes] slope_node;
  vector[C] slope;
  slope_node = pool_lp(
      slope_z, 0,
      [0.1, slope_sd_region, slope_sd_subregion, slope_sd_population]',
      tree1_first, tree1_parent);
  slope = slope_node[tree1_leaf];

  // The sd of the smoother.
  vector[tree2_nodes] tau_node;
  vector[C] tau;
  tau_node = pool_lp(
      tau_z, -2.7,
      [1, tau_sd_population]',
      tree2_first, tree2_parent);
  tau = exp(tau_node[tree2_leaf]);

  vector[N] error_sd = sqrt(square(se) + square(source_sd)[source]);

  vector[K] x;  // the process, before covariates and offset
  vector[K] e = to_vector(basis * z)[place];  // the smoother, over its sd
  vector[2 * C] slope_by_reach = slope[by_reach];
  {
    // Outward, from the reference time.
    x[1:C] = level;
    for (s in 2:S) {
      int a = stage_first[s];
      int b = stage_first[s + 1] - 1;
      int n = b - a + 1;
      array[n] int from = parent[a:b];
      int i = reach_first[s];
      vector[n] x_now = x[from];
      x_now += direction[s] * (slope_by_reach[i:i + n - 1]);
      x[a:b] = x_now;
    }
  }
  vector[N] fitted = x[cell] + tau[population[cell]] .* e[cell];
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
  vector[N] expected = fitted;
  y ~ normal(expected, error_sd);
  to_vector(z) ~ std_normal();
}
