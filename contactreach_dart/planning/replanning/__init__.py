"""Planning from a state other than the scenario's start: one of an earlier plan, or a measured one."""
