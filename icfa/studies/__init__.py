"""Many runs. `running` has `study`, and `bias_audit` has `audit`, which poses `audit_forms`.

`planning` labels the methods and problems, and `workers` make `one_run` after another, here or on
a `cluster`. `folder` stores them, and the `record` says what they are, by `resolving` each method's
settings. `recognising` checks your code against it, by `pilots`, digests and `replaying` runs.
"""
