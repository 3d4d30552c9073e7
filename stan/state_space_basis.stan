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
