// Standard normals z, carried by their quantiles to a normal that is cut to (low, high).
vector cut_normal(vector z, real centre, real spread, real low, real high) {
  real scale = spread + 1e-5;
  real below = Phi((low - centre) / scale);
  real within = Phi((high - centre) / scale) - below;
  return centre + scale * inv_Phi(below + within * Phi(z));
}
