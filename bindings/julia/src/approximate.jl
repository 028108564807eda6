# The calls that find an approximation.

"""
    approximate(A, rank; keywords...) -> Factors
    approximate(A; tol, keywords...) -> Factors

Find Â ≈ A of low tubal rank: each frontal slice of Â, once the tubes are transformed, is `Q * C * P'`.

`A` is a dense m × n × p array, or a matrix. A strided array or view is read in place. Give the `rank`, or the
relative error `tol` to meet, with which each slice gets a rank of its own.

# Keywords
`nothing` always means the default, and one that the method does not take is an error.

- `method`: `:auto` (the default; within 1 dB of the best), `:two_sided`, `:t_svd`, `:rt_svd` or `:t_sketch`.
- `transform`: `:dct` (the default), `:dft`, `:u` or an invertible p × p matrix.
- `operator`: `:gaussian` (the default), `:srht`, `:count` or `:sparse_sign`.
- `pilot`: `:first`, `:mean`, `:none` or an m × n matrix, which guides the random operators.
- `safeguard`: with `false`, `:two_sided` follows its paper to the letter.
- `core_size`: the width of the core sketch, `2rank + 1` by default.
- `oversample`: work at the rank plus this, then truncate.
- `power_iters`: the number of power iterations.
- `seed`: of the random operators, 0 by default.
- `threads`: the most threads to use, all cores by default. They are not Julia's threads.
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
    transform::ChoiceOrMatrix = nothing,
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
    options = Options((;
        rank, tol, method, transform, operator, pilot, safeguard, core_size, oversample, power_iters, seed,
        threads, progress,
    ))
    return new_factors(:approximate, input("A", A), options)
end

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
