"""Many runs. `running` has `study`, and `bias_audit` has `audit`, which poses `audit_forms`.

`planning` labels the methods and problems, and `workers` carry out `one_run` after another, here
or on a `cluster`. `folder` stores them, and the `record` says what they are, by `resolving` each
method's settings. `recognising` checks your code against the record, with `pilots` and a digest.
For an older folder, `format_1` brings the record up to date and `replaying` checks your code.
"""
