// mcpr-spline as one would first write it: a loop over countries and years, all non-centred.
// It is the yardstick for the generated program's speed.
functions {
  // The quadratic B-spline on five knots and a far one, by de Boor's recursion.
  real spline(real u, vector free) {
    vector[10] knot = [0, 0, 0, 0.25, 0.5, 0.75, 1, 1000, 1000, 1000]';
    vector[7] a = append_row(free, rep_vector(0, 3));
    int k = 3;
    vector[3] d;
    if (u >= 1) return 0;
    while (u >= knot[k + 1]) k += 1;
    d = a[k - 2:k];
    for (r in 1:2) {
      for (back in 0:2 - r) {
        int j = 3 - back;
        real w = (u - knot[k - 3 + j]) / (knot[k + j - r] - knot[k - 3 + j]);
        d[j] = (1 - w) * d[j - 1] + w * d[j];
      }
    }
    return d[3];
  }
}
data {
  int C, Y, N, R, S, D, reference;
  array[C] int region, subregion;
  array[N] int country, year, source;
  vector[N] y, se;
}
parameters {
  real<lower=0, upper=1> rho;
  real<lower=0> tau;
  vector<lower=0>[D] source_sd;
  // Rows 1 to 4 are the spline's coefficients, and row 5 is the level.
  vector[5] mean_world;
  matrix<lower=0>[5, 3] pooling_sd;
  matrix[5, R] z_region;
  matrix[5, S] z_subregion;
  matrix[5, C] z_country;
  real asymptote_world;
  real<lower=0> asymptote_sd;
  vector[C] z_asymptote;
  matrix[C, Y] z;
}
model {
  matrix[C, Y] eta;
  for (c in 1:C) {
    vector[5] own = mean_world + pooling_sd[:, 1] .* z_region[:, region[c]]
                    + pooling_sd[:, 2] .* z_subregion[:, subregion[c]]
                    + pooling_sd[:, 3] .* z_country[:, c];
    vector[4] a = 0.01 + 0.29 * inv_logit(own[1:4]);
    real asymptote = 0.5 + 0.45 * inv_logit(asymptote_world + asymptote_sd * z_asymptote[c]);
    vector[Y] x;
    vector[Y] epsilon;
    x[reference] = own[5];
    epsilon[reference] = tau / sqrt(1 - square(rho)) * z[c, reference];
    eta[c, reference] = inv_logit(x[reference]);
    for (t in reference + 1:Y) {
      epsilon[t] = rho * epsilon[t - 1] + tau * z[c, t];
      x[t] = x[t - 1] + spline(eta[c, t - 1] / asymptote, a) + epsilon[t];
      eta[c, t] = inv_logit(x[t]);
    }
    for (back in 1:reference - 1) {
      int t = reference - back;
      epsilon[t] = rho * epsilon[t + 1] + tau * z[c, t];
      x[t] = x[t + 1] - spline(eta[c, t + 1] / asymptote, a) - epsilon[t + 1];
      eta[c, t] = inv_logit(x[t]);
    }
  }
  for (i in 1:N) y[i] ~ normal(eta[country[i], year[i]], hypot(se[i], source_sd[source[i]])) T[0, 1];

  tau ~ normal(0, 2);
  source_sd ~ normal(0, 0.1);
  mean_world ~ normal(0, [5, 5, 5, 5, 3]');
  for (level in 1:3) pooling_sd[:, level] ~ normal(0, [5, 5, 5, 5, 3]');
  asymptote_world ~ normal(0, 3);
  asymptote_sd ~ normal(0, 3);
  to_vector(z_region) ~ std_normal();
  to_vector(z_subregion) ~ std_normal();
  to_vector(z_country) ~ std_normal();
  z_asymptote ~ std_normal();
  to_vector(z) ~ std_normal();
}
