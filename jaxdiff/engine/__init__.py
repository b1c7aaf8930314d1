"""Solve many small problems at once. This layer names no model.

Series, starting points, bootstrap replicates, rolling origins and grid points are all lanes. A lane
is a slice of the flat values and a few scalars, so the origins of a series share its data.

- A model is `init`, `step` and `finish`, in scalars (`problem`). That covers curves and smoothing.
- One tangent per coordinate goes through time and adds up J'J and J'r, so no Jacobian is stored.
- Levenberg-Marquardt has its own damping and bounds in each lane (`marquardt`).
- On a CPU, lanes are sorted by length and vmapped in groups of 64 (`tiles`). Each operation is
  then SIMD, a group stays in the first-level cache, and little is padded.
- Unfinished lanes are packed together after a few iterations (`driver`). Further starts are tried
  only where a fit leaves more than noise, so well-behaved series pay for one. Many starts may race,
  and those that fall behind are given up.
- A host thread per core takes chunks of series (`runtime`). Float64 is entered per thread, which
  leaves the caller's JAX settings alone.
- A small job mostly waits for its kernels, so they compile side by side (`rehearsal`), and are
  kept on disk with their traces (`cache`, `trace_cache`).

A GPU runs the same models in another layout (`layouts`, `folds`), with all of a tile's lanes at
once. It seldom repacks them, since a trip to the host costs more than finished lanes that go on
iterating. A series' bootstrap draws are made and summarised there (`repeated`). More than four host
threads to a card make the tiles smaller, and were slower.

Native code cannot be interrupted, so long series take more calls and not longer ones. A kernel
is compiled without any option that XLA refuses.
"""
