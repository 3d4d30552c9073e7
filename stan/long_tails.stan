// Stretches the tails of the groups' z. The data bound a saturating parameter on one side only,
// so its groups' means have a long tail that the sampler would otherwise crawl along.
vector long_tails_lp(vector z, vector is_group) {
  vector[rows(is_group)] half = is_group .* z / 2;
  target += sum(log(cosh(half)));
  return z + 2 * (sinh(half) - half);
}
