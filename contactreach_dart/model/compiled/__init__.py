"""The fast path of a kernel: CasADi's instructions, run by compiled C on many samples at once.

Compiling each robot's instructions would take minutes for a humanoid. So one small program, with a vectorised case
for each kind of instruction, is compiled once for a machine and runs them all.
"""
