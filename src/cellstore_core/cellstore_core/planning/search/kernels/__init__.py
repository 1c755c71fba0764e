"""The inner loops of the search, in the subset of Python that numba compiles.

A kernel allocates nothing: its caller hands it every array. It uses no arithmetic that compiled code
would round or overflow differently, so plans are the same with and without numba.
"""
