# The calls that find an approximation.

"""
    approximate(A, rank; keywords...) -> Factors
    approximate(A; tol, keywords...) -> Factors

Find Â ≈ A of low tubal rank: each slice of Â, once the tubes are transformed, is `Q * C * P'`.

`A` is a dense array of 2 to 8 dimensions, with p slices of m × n. A strided array or view is read in place. Give
the `rank`, or the relative error `tol` to meet, with which each slice gets a rank of its own.

Entries that are `missing` are gaps. With gaps the method must be `:auto`, and `rank`, `tol` and the error refer to
the observed entries.

# Keywords
`nothing` always means the default, and one that the method does not take is an error.

- `method`: `:auto` (the default; within 1 dB of the best), `:two_sided`, `:t_svd`, `:rt_svd` or `:t_sketch`.
- `slice_axes`: the axes of a slice's rows and columns, `(1, 2)` by default. The others are the tube axes.
- `transform`: `:dct` (the default), `:dft`, `:u` or an invertible matrix; or a tuple with one for each tube axis.
- `missing`: what else marks a gap: `NaN`, another number, or a `Bool` array that is true at the gaps.
- `operator`: `:gaussian` (the default), `:srht`, `:count` or `:sparse_sign`.
- `pilot`: `:first`, `:mean`, `:none` or an m × n matrix, which guides the random operators.
- `safeguard`: with `false`, `:two_sided` follows its paper to the letter.
- `core_size`: the width of the core sketch, `2rank + 1` by default.
- `oversample`: work at the rank plus this, then truncate.
- `power_iters`: the number of power iterations.
- `seed`: of the random operators, 0 by default.
- `threads`: the most threads to use; by default `TSKETCH_NUM_THREADS`, `OMP_NUM_THREADS` or all cores. They
  are not Julia's threads.
- `progress`: a function of the fraction done. It cancels the call by returning `false` or by throwing.

# Examples
```julia
A = [sin(i * j / 500) + t for i in 1:200, j in 1:100, t in 1:8]
F = approximate(A, 10; method = :two_sided)
B = reconstruct(F)
```
"""
function approximate(
    A::AbstractArray,
    rank::Count = nothing;
    tol::Maybe{Real} = nothing,
    method::Choice = nothing,
    slice_axes::SliceAxes = nothing,
    transform::Transform = nothing,
    missing::Marker = nothing,
    operator::Choice = nothing,
    pilot::ChoiceOrMatrix = nothing,
    safeguard::Maybe{Bool} = nothing,
    core_size::Count = nothing,
    oversample::Count = nothing,
    power_iters::Count = nothing,
    seed::Count = nothing,
    threads::Count = nothing,
    progress = nothing,
)
    a, missing = with_gaps("A", A, Axes("A", size(A), slice_axes), missing)
    options = Options((;
        rank, tol, method, transform, operator, pilot, safeguard, core_size, oversample, power_iters, seed,
        missing, threads, progress,
    ))
    return new_factors(:approximate, a, options)
end

"""
    memory_needed([T = Float64], size, rank; route = :memory, keywords...) -> Int
    memory_needed([T = Float64], size; tol, route = :memory, keywords...) -> Int

The most bytes that approximating such a tensor is expected to take, its result included and its input not.

`route` is `:memory` for [`approximate`](@ref), whose keywords it takes, `:passes` or `:sketch`. For a `tol`,
`:memory` covers any ranks, and `:passes` covers the first pass.
"""
function memory_needed(
    T::Type,
    shape::Tuple{Vararg{Integer}},
    rank::Count = nothing;
    route::Union{Symbol, AbstractString} = :memory,
    slice_axes::SliceAxes = nothing,
    missing::Marker = nothing,
    keywords...,
)
    whole, code = Axes("the tensor", shape, slice_axes), dtype("the tensor", T)
    options = Options((; rank, missing = announced(T, missing), keywords...))
    return Int(ask(Int64, :memory_needed, whole, code, String(route), options))
end

memory_needed(shape::Tuple, rank::Count = nothing; keywords...) = memory_needed(
    Float64,
    shape,
    rank;
    keywords...,
)

"""
    truncate(F::Factors, rank; threads, progress) -> Factors
    truncate(F::Factors; tol, threads, progress) -> Factors

The best approximation of `F` at a lower rank or a looser tolerance. The original tensor is not needed.
"""
function Base.truncate(
    F::Factors,
    rank::Count = nothing;
    tol::Maybe{Real} = nothing,
    threads::Count = nothing,
    progress = nothing,
)
    return new_factors(:factors_truncate, F, Options((; rank, tol, threads, progress)))
end
