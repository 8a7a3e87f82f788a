"""What all parts agree on: messages, id columns, errors, limits and the slot hash.

Import the modules themselves. `hashing` and `runs` need numba; the SDK uses neither.
"""
