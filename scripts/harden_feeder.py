"""Find a hardening plan for the 33-bus feeder, then test it against a stronger storm."""

import gridbrace

study = gridbrace.load_study("ieee33")  # its poles are synthetic
result = gridbrace.harden(study, budget=40_000, progress=True)
print(result.headline)
print(result.plan[["branch", "measure", "cost", "worth"]].round().to_string(index=False))

for name, plan in ("As built", None), ("Hardened", result):
    ens = gridbrace.assess(study, plan=plan, wind=35).ens_mwh
    print(f"{name}, at 35 m/s: {ens.mean:.1f} MWh unserved ({ens.low:.1f} to {ens.high:.1f})")
