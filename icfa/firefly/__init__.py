"""Algorithm 2, compiled. Read `loop` first: it is the paper's pseudo-code.

`steps` and `evaluation` spell out its lines, on the arrays of `state`. FA, CFA, ICFA and the four
rivals are `settings` of that one loop, and `variants` holds what only rivals and ablations do.
"""
