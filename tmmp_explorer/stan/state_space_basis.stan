// The matrix that turns standard normals into a smoother's values at n successive times.
matrix state_space_basis(int n, matrix start, matrix carry, matrix shock) {
  int width = cols(start) + (n - 1) * cols(shock);
  matrix[rows(carry), width] state = rep_matrix(0, rows(carry), width);
  matrix[n, width] basis;
  state[:, 1:cols(start)] = start;
  basis[1] = state[1];
  for (t in 2:n) {
    int used = cols(start) + (t - 2) * cols(shock);
    state = carry * state;
    state[:, used + 1:used + cols(shock)] = shock;
    basis[t] = state[1];
  }
  return basis;
}
