"""Restore the 33-bus feeder after two faults, and check the plan under AC power flow."""

import gridbrace

result = gridbrace.restore("ieee33", failed=[3, 22], critical=[2, 7, 26, 27, 32], ac=True)
print(result.headline)
print(result.switching.to_string(index=False))
print(result.by_bus.query("shed_mw > 1e-6").round(4).to_string(index=False))
