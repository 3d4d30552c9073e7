"""mcpr-spline with three smoothers on Eastern Africa, at the default settings.

python benchmarks/smoothers.py [DATA]
"""

import sys

import tmmp_explorer as tx

data = tx.read(sys.argv[1] if sys.argv[1:] else "un-mcpr", where={"subregion": "Eastern Africa"})
for smoother in (tx.AR1(), tx.Matern(nu=1.5), tx.RW2()):
    fit = tx.fit(tx.preset("mcpr-spline").replace(smoother=smoother), data)
    print(smoother.title, f"{fit.diagnostics()['seconds'].item():.0f} s.", fit.verdict)
    kenya = (
        fit.estimates("Kenya")
        .set_index("year")
        .loc[[2003, 2030], ["median", "lower_95", "upper_95"]]
    )
    print(kenya.round(3).to_string(), flush=True)
