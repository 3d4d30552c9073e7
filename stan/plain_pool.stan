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
