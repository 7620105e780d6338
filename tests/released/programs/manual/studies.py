import sdpframe

study = sdpframe.study(
    {"small": "random_lop:N=5", "graph": "random_theta:n=20,edges=60"},
    ["auto", {"method": "mprw", "tol": 1e-3}],
    workers=1,
    time_limit=60,
)
print(study)
assert all(row.solved for row in study.rows)
