// Standard normal shocks, written so that z stays near standard normal in the posterior too.
// A guide guesses that the data add pull * shock - precision * shock^2 / 2 to the log density.
// This is a change of variables: a poor guide makes sampling slower, never wrong.
vector steer_lp(vector z, vector precision, vector pull) {
  vector[rows(z)] sd = inv(sqrt(1 + precision));
  vector[rows(z)] shock = sd .* (z + sd .* pull);
  target += sum(log(sd)) - dot_self(shock) / 2;
  return shock;
}
