// The smaller of v and limit, without a branch.
vector at_most(vector v, vector limit) {
  return (v + limit - abs(v - limit)) / 2;
}
