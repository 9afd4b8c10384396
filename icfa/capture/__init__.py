"""Your code and its data, as they are in this process at this moment.

`references` says which code is yours, and which variables a function refers to. `pickling` copies
all of that by value, a `payload` takes the copy to a worker, and a `snapshot` digests it.
`files` digests what it reads from disk.
"""
