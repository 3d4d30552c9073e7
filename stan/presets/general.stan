// Any indicator: a pooled linear trend and a Matérn process, on a scale that suits the data.
// This program and its data: tmmp stan mcpr-teaching --model general --plain --data-out data.json
functions {
  // One step of a Matérn process: exp(pace * (drift - I)), where drift is nilpotent.
  matrix matern_carry(real pace, matrix drift) {
    return exp(-pace) * add_diag(pace * drift + square(pace) / 2 * drift * drift, 1);
  }

  // The matrix that turns standard normals into a smoother's values at n successive times.
  matrix state_space_basis(int n, matrix start, matrix carry, matrix shock) {
    int later = (n - 1) * cols(shock);
    int width = cols(start) + later;
    int used = cols(start);
    matrix[rows(carry), width] state = rep_matrix(0, rows(carry), width);
    matrix[n, width] basis;
    state[:, 1:cols(start)] = start;
    basis[1] = state[1];
    for (t in 2:n) {
      state = carry * state;
      state[:, used + 1:used + cols(shock)] = shock;
      basis[t] = state[1];
      used += cols(shock);
    }
    return basis;
  }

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
  row_vector[11] ten_years;  // that change, as a sum
  int tree1_nodes;  // a pooling tree of 4 levels
  int tree1_leaves;
  array[5] int tree1_first;  // where each level begins
  array[tree1_nodes] int tree1_parent;
  array[C] int tree1_leaf;  // the node of each population
  vector[N] y;  // observed, on the link scale
  vector[N] se;  // sampling error, on the link scale
  array[N] int source;
  int S;  // stages: the reference time, then each step away from it
  array[S + 1] int stage_first;  // its first cell
  vector[S] direction;  // 1 into the future, -1 the past
  array[2 * C] int by_reach;  // the populations, furthest data first: in the future, then in the past
  array[S] int reach_first;  // where its populations begin there
  array[S] int way;  // 1 into the future; the past has matrices of its own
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
  vector[tree1_nodes] level_z;
  vector[tree1_nodes] slope_z;
  vector[C] z_start_2;  // shocks
  vector[C] z_start_1;  // shocks
  vector[K - C] z_2;  // shocks
  vector[K - C] z_1;  // shocks
}
transformed parameters {
  // The smoother's state: how it starts, what a step carries over, its shocks.
  matrix[2, 2] start = [[1, 0], [0, 1]];
  matrix[2, 2] carry = matern_carry(sqrt(3.0) / length_scale, [[1, 1], [-1, -1]]);
  matrix[2, 2] shock = cholesky_decompose(
      add_diag(tcrossprod(start) - tcrossprod(carry * start), 1e-13));
  matrix[2, 2] carry_back = [[1, 0], [0, -1]] * carry * [[1, 0], [0, -1]];
  matrix[2, 2] shock_back = [[1, 0], [0, -1]] * shock;
  // The sd of the ten-year change when tau is 1.
  real unit_change = sqrt(dot_self(ten_years * state_space_basis(11, start, carry, shock)));
  real tau = change_sd / unit_change;

  // The value of x at the reference time.
  vector[tree1_nodes] level_node;
  vector[C] level;
  level_node = pool_lp(
      level_z, 0,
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

  vector[N] error_sd = sqrt(square(se) + square(source_sd)[source]);
  array[2] matrix[2, 2] carries = {carry, carry_back};
  array[2] matrix[2, 2] shocks = {shock, shock_back};

  vector[K] x;  // the process, before covariates and offset
  vector[K] e;  // the smoother, over its sd
  vector[K] e2;
  vector[2 * C] slope_by_reach = slope[by_reach];
  {
    // Outward, from the reference time.
    x[1:C] = level;
    vector[C] e_start = rep_vector(0, C);
    vector[C] e2_start = rep_vector(0, C);
    vector[C] w_start_2 = z_start_2;
    e2_start += w_start_2;
    vector[C] w_start_1 = z_start_1;
    e_start += w_start_1;
    e[1:C] = e_start;
    e2[1:C] = e2_start;
    for (s in 2:S) {
      int a = stage_first[s];
      int b = stage_first[s + 1] - 1;
      int n = b - a + 1;
      array[n] int from = parent[a:b];
      int i = reach_first[s];
      matrix[2, 2] F = carries[way[s]];
      matrix[2, 2] G = shocks[way[s]];
      vector[n] x_now = x[from];
      x_now += direction[s] * (slope_by_reach[i:i + n - 1]);
      vector[n] e_now = F[1, 1] * e[from] + F[1, 2] * e2[from];
      vector[n] e2_now = F[2, 1] * e[from] + F[2, 2] * e2[from];
      vector[n] w_2 = z_2[a - C:b - C];
      e2_now += G[2, 2] * w_2;
      vector[n] w_1 = z_1[a - C:b - C];
      e_now += G[1, 1] * w_1;
      e2_now += G[2, 1] * w_1;
      e[a:b] = e_now;
      e2[a:b] = e2_now;
      x[a:b] = x_now;
    }
  }
  vector[N] fitted = x[cell] + tau * e[cell];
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
  vector[N] expected = fitted;
  y ~ normal(expected, error_sd);
  z_start_2 ~ std_normal();
  z_start_1 ~ std_normal();
  z_2 ~ std_normal();
  z_1 ~ std_normal();
}
