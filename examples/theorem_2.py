"""Theorem 2 on a double star, checked by exact rank, and a facet that it does not cover."""

from pyomo_mewcp.facets import build_cut, draw_support, face, theorem_2_applies

ones, b = [1] * 7, 4
star = build_cut("st", ones, b, s=0, t=1, S=[2, 3], T=[4, 5])
others = build_cut("st", ones, b, s=0, t=1, S=[2]), build_cut("st", ones, b, s=0, t=1)
for cut in (star, *others):
    print(cut)
    print("  the theorem applies:", theorem_2_applies(cut, ones, b))
    print("  it is a facet:", face(cut, ones, b).is_facet)
draw_support(star).figure.savefig("double_star.png")
