// Twice the positive part of v. It has no branch, and is many times faster than fmax.
vector ramp(vector v) {
  return v + abs(v);
}
