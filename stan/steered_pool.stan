// Nested pooling: each node is normal around its parent, with the sd of its level.
// What the data say of the lowest level (precision, pull) is passed up the tree, and steers each
// node on the way down. So a node is centred where the data are strong, and non-centred where not.
vector pool_lp(vector z, real top, vector sd, vector precision, vector pull, array[] int first,
               array[] int parent, array[] int children_from, array[] int children_before) {
  int levels = rows(sd);
  int nodes = size(parent);
  vector[nodes] h;
  vector[nodes] q;
  vector[nodes + 1] value = rep_vector(top, nodes + 1);
  h[first[levels]:nodes] = precision;
  q[first[levels]:nodes] = pull;
  for (up in 1:levels - 1) {
    int l = levels - up;
    int a = first[l];
    int b = first[l + 1] - 1;
    int c = first[l + 2] - 1;
    vector[c - b] kept = inv(1 + square(sd[l + 1]) * h[b + 1:c]);
    vector[c - b] h_up = kept .* h[b + 1:c];
    vector[c - b] q_up = kept .* q[b + 1:c];
    h[a:b] = sum_runs(h_up, children_from[a:b], children_before[a:b]);
    q[a:b] = sum_runs(q_up, children_from[a:b], children_before[a:b]);
  }
  for (l in 1:levels) {
    int a = first[l];
    int b = first[l + 1] - 1;
    vector[b - a + 1] own = z[a:b];
    vector[b - a + 1] around = value[parent[a:b]];
    value[a:b] = around + sd[l] * steer_lp(own, square(sd[l]) * h[a:b],
                                           sd[l] * (q[a:b] - h[a:b] .* around));
  }
  return value[1:nodes];
}
