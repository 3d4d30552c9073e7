// Standard normals z, as a function of parameters `raw` that are close to standard normal in the
// posterior. The data act on x = scale * z roughly as pull * x - weight * x^2 / 2. This is a change
// of variables, so the posterior is exact however rough that is. It centres x where the data are
// strong, and leaves it non-centred where they are weak.
vector steer(vector raw, vector weight, vector pull, real scale) {
  vector[rows(raw)] spread = 1 ./ sqrt(1 + square(scale) * weight);
  return spread .* (raw + scale * spread .* pull);
}

// The log of the Jacobian determinant.
real steer_log_det(vector weight, real scale) {
  return -0.5 * sum(log(1 + square(scale) * weight));
}

// The same for x = z * root', with root lower triangular: each column given those before it.
matrix steer_columns(matrix raw, matrix weight, matrix pull, matrix root) {
  matrix[rows(raw), cols(raw)] z = rep_matrix(0, rows(raw), cols(raw));
  for (k in 1:cols(raw)) {
    vector[rows(raw)] settled = z * root[k]';
    z[:, k] = steer(raw[:, k], weight[:, k], pull[:, k] - weight[:, k] .* settled, root[k, k]);
  }
  return z;
}

real steer_columns_log_det(matrix weight, matrix root) {
  return -0.5 * sum(log(1 + weight .* rep_matrix(square(diagonal(root))', rows(weight))));
}
