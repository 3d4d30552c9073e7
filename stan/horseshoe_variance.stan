// The regularised horseshoe: near (scale * gamma)^2 while that is small, and never above slab^2.
vector horseshoe_variance(vector gamma, real scale, real slab) {
  vector[rows(gamma)] wide = square(scale * gamma);
  return square(slab) * wide ./ (square(slab) + wide);
}
