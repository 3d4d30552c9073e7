// The density of series from a state-space smoother, by the Kalman filter. e holds the first
// value of every series, then the second, and so on; active[t] series have a t-th value.
real state_space_lpdf(vector e, matrix opening, matrix carry, matrix shock, array[] int active) {
  matrix[rows(carry), rows(carry)] variance = opening;
  matrix[active[1], rows(carry)] state = rep_matrix(0, active[1], rows(carry));
  real total = 0;
  int done = 0;
  for (n in active) {
    vector[n] miss = e[done + 1:done + n] - state[1:n, 1];
    row_vector[rows(carry)] gain = variance[1] / variance[1, 1];
    total += normal_lpdf(miss | 0, sqrt(variance[1, 1]));
    state[1:n] = (state[1:n] + miss * gain) * carry';
    variance = carry * (variance - variance[:, 1] * gain) * carry' + tcrossprod(shock);
    done += n;
  }
  return total;
}
