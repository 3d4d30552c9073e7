// Total fertility in every phase, to 2100: a falling B-spline, then the UN's last phase.
// This program and its data: tmmp stan gapminder-tfr --model tfr-2100-spline --plain --data-out data.json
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
  vector rate(vector eta, vector span, vector weight1, vector weight2, vector weight3) {
    vector[rows(eta)] u = ramp(1 - (eta - 1) ./ span) / 2;  // progress, from 0 to 1
    return weight1 .* square(ramp(0.333333333333333 - u))
         + weight2 .* square(ramp(0.666666666666667 - u))
         + weight3 .* square(ramp(1 - u));
  }

  // Standard normals z, carried by their quantiles to a normal that is cut to (low, high).
  vector cut_normal(vector z, real centre, real spread, real low, real high) {
    real scale = spread + 1e-5;
    real below = Phi((low - centre) / scale);
    real within = Phi((high - centre) / scale) - below;
    return centre + scale * inv_Phi(below + within * Phi(z));
  }
}
data {
  int C;  // populations
  int K;  // cells: population-years from the reference time to the data
  array[K] int population;
  array[K] int parent;  // the cell one step nearer that time
  int n_long_run_z;
  int n_persistence_z;
  int tree1_nodes;  // a pooling tree of 2 levels
  int tree1_leaves;
  array[3] int tree1_first;  // where each level begins
  array[tree1_nodes] int tree1_parent;
  array[C] int tree1_leaf;  // the node of each population
  vector[K] y;  // on the link scale; interpolated where not observed
  matrix[3, 3] to_weights;  // B-splines as ramps
  int R;  // steps after the decline
  array[R] int recovering;  // the cell that each ends in
  array[R] int whose;  // among the populations past their decline
  int M;  // cells whose value is informative
  array[M] int scored;
}
parameters {
  real<lower=0> tau;  // The sd of the smoother
  real<lower=0, upper=2.1> long_run_mean;  // the typical long-run level
  real<lower=0, upper=0.318> long_run_spread;  // How much the long-run level differs by population
  real<lower=0, upper=1> persistence_mean;  // the typical share of the distance from it that a step keeps
  real<lower=0, upper=0.289> persistence_spread;  // How much that share differs by population
  real<lower=0, upper=0.5> recovery_sd;  // the sd of a step after the decline
  vector[n_long_run_z] long_run_z;  // Each recovering population's long_run, standardised
  vector[n_persistence_z] persistence_z;  // Each recovering population's persistence, standardised
  vector<lower=0>[3] coefficient_sd_population;  // How much coefficient differs by population
  array[3] vector[tree1_nodes] coefficient_z;
}
transformed parameters {
  // The smoother's state: how it starts, what a step carries over, its shocks.
  matrix[1, 1] start = [[1]];
  matrix[1, 1] carry = [[0]];
  matrix[1, 1] shock = [[1]];

  // The decline near each knot.
  array[3] vector[tree1_nodes] coefficient_node;
  array[3] vector[C] coefficient;
  for (j in 1:3) {
    coefficient_node[j] = pool_lp(
        coefficient_z[j], 0,
        [1, coefficient_sd_population[j]]',
        tree1_first, tree1_parent);
    coefficient[j] = 0.01 + 2.49 * inv_logit(coefficient_node[j][tree1_leaf]);
  }

  vector[K] x = y;
  vector[C] level = x[1:C];
  vector[C] span = ramp(level - 1) / 2 + 1e-9;
  // The spline is a weighted sum of powers of ramps, one for each knot.
  array[3] vector[C] weight;
  for (k in 1:3) {
    weight[k] = to_weights[k, 1] * coefficient[1];
    for (j in 2:3) weight[k] += to_weights[k, j] * coefficient[j];
  }

  // After the decline: each population's long-run level and persistence.
  vector[n_long_run_z] long_run = cut_normal(
      long_run_z, long_run_mean, long_run_spread, 0, 12);
  vector[n_persistence_z] persistence = cut_normal(
      persistence_z, persistence_mean, persistence_spread, 0, 1);
}
model {
  tau ~ normal(0, 1);
  long_run_z ~ normal(0, 1);
  persistence_z ~ normal(0, 1);
  coefficient_sd_population ~ normal(0, 1);
  vector[R] kept = persistence[whose] .* (x[parent[recovering]] - long_run[whose]);
  target += normal_lpdf(x[recovering] | long_run[whose] + kept, recovery_sd);
  vector[M] eta = x[parent[scored]];
  vector[M] expected = x[parent[scored]] + rate(
      eta, span[population[scored]], weight[1][population[scored]],
      weight[2][population[scored]], weight[3][population[scored]]);
  target += normal_lpdf(x[scored] | expected, tau);
}
