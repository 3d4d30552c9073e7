// The sum of each run v[from[i] : before[i] - 1].
vector sum_runs(vector v, array[] int from, array[] int before) {
  vector[rows(v) + 1] running = append_row(0, cumulative_sum(v));
  return running[before] - running[from];
}
