"""Keep Draco's body upright, and the load on its sole low, with constraints of one's own."""

import contactreach_dart as cr

upright = cr.Constraint("upright", lambda state: state.position["base_pitch"], lower=-0.15, upper=0.15, unit="rad")
gentle = cr.Constraint("gentle", lambda state: state.force["sole"][2], upper=250, unit="N")

plan = cr.Planner(cr.load_scenario("draco"), constraints=[upright, gentle]).plan()
assert cr.replay(plan).passed

for margin in plan.margins:
    if margin.constraint == "custom":
        print(f"{margin.subject}: {margin.slack:.3g} {margin.unit} to spare at {margin.time:.3f} s")
