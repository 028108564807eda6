# The algebra of the *L-product. Here `transpose` and `identity` are this module's own, and not Base's.

const ALGEBRA_KEYWORDS = """
The keywords `transform` (`:dct` by default, `:dft` or a p × p matrix), `threads` and `progress` are as in
[`approximate`](@ref). For the transform `u`, pass the matrix from [`TSketch.u_matrix`](@ref).
"""

function algebra(; transform::ChoiceOrMatrix = nothing, threads::Count = nothing, progress = nothing)
    return Options((; transform, threads, progress))
end

result_dtype(options::Options, a::Int32, b::Int32 = a) = ask(Int32, :result_dtype, a, b, options)

"Calls a function whose last argument is its one output."
function computed(name::Symbol, code::Int32, shape::Tuple, arguments...)
    result = fresh(code, shape...)
    call(name, arguments..., result)
    return result.array
end

transposed_shape(a::Tensor) = (a.shape[2], a.shape[1], a.shape[3])

function transformed(name::Symbol, a::Tensor, options::Options)
    return computed(name, ask(Int32, :transformed_dtype, a.dtype, options), a.shape, a, options)
end

"""
    TSketch.forward(A; keywords...)

Multiply every tube `A[i, j, :]` by the transform L. The result is complex under the DFT.

$ALGEBRA_KEYWORDS
"""
forward(A::AbstractArray; keywords...) = transformed(:forward, input("A", A), algebra(; keywords...))

"""
    TSketch.backward(A; keywords...)

Multiply every tube `A[i, j, :]` by the inverse of the transform L. The result is complex under the DFT.

$ALGEBRA_KEYWORDS
"""
backward(A::AbstractArray; keywords...) = transformed(:backward, input("A", A), algebra(; keywords...))

"""
    TSketch.u_matrix(A; threads, progress)

The p × p matrix of the transform `u` for `A`: U', from the SVD of its p × mn unfolding.
"""
function u_matrix(A::AbstractArray; threads::Count = nothing, progress = nothing)
    a, options = input("A", A), algebra(; threads, progress)
    return computed(:u_matrix, result_dtype(options, a.dtype), (a.shape[3], a.shape[3]), a, options)
end

"""
    TSketch.product(A, B; keywords...)

A ∗ B, of m × n × p, for `A` of m × l × p and `B` of l × n × p: the matrix product of each pair of transformed
slices. With `transform = :dft` it is the classical t-product.

$ALGEBRA_KEYWORDS
"""
function product(A::AbstractArray, B::AbstractArray; keywords...)
    a, b, options = input("A", A), input("B", B), algebra(; keywords...)
    shape = (a.shape[1], b.shape[2], a.shape[3])
    return computed(:product, result_dtype(options, a.dtype, b.dtype), shape, a, b, options)
end

"""
    TSketch.transpose(A; keywords...)

The conjugate transpose, of n × m × p: that of each transformed slice.

$ALGEBRA_KEYWORDS
"""
function transpose(A::AbstractArray; keywords...)
    a, options = input("A", A), algebra(; keywords...)
    return computed(:transpose, result_dtype(options, a.dtype), transposed_shape(a), a, options)
end

"""
    TSketch.identity([T = Float64], n, p; keywords...)

The n × n × p identity of [`TSketch.product`](@ref), in the element type of a product of arrays of `T`.

$ALGEBRA_KEYWORDS
"""
function identity(T::Type, n::Integer, p::Integer; keywords...)
    min(n, p) >= 1 || throw(ArgumentError("n is $n and p is $p, but both must be at least 1"))
    options = algebra(; keywords...)
    return computed(:identity, result_dtype(options, dtype("the identity", T)), (n, n, p), options)
end

identity(n::Integer, p::Integer; keywords...) = identity(Float64, n, p; keywords...)

"""
    TSketch.inverse(A; keywords...)

The inverse of a tensor with square slices. It is an `ArgumentError` if a transformed slice is singular.

$ALGEBRA_KEYWORDS
"""
function inverse(A::AbstractArray; keywords...)
    a, options = input("A", A), algebra(; keywords...)
    return computed(:inverse, result_dtype(options, a.dtype), a.shape, a, options)
end

"""
    TSketch.pinv(A; rtol, keywords...)

The pseudo-inverse, of n × m × p. Singular values up to `rtol` times the largest count as zero; the default is
`max(m, n, p)` epsilons.

$ALGEBRA_KEYWORDS
"""
function pinv(A::AbstractArray; rtol::Maybe{Real} = nothing, keywords...)
    a, options, least = input("A", A), algebra(; keywords...), Float64(or_unset("rtol", rtol))
    return computed(:pinv, result_dtype(options, a.dtype), transposed_shape(a), a, least, options)
end

"""
    TSketch.qr(A; keywords...) -> (; Q, R)

The thin A = Q ∗ R, with `Q` of m × r × p, `R` of r × n × p and r = `min(m, n)`.

$ALGEBRA_KEYWORDS
"""
function qr(A::AbstractArray; keywords...)
    a, options = input("A", A), algebra(; keywords...)
    (m, n, p), code = a.shape, result_dtype(options, a.dtype)
    Q, R = fresh(code, m, min(m, n), p), fresh(code, min(m, n), n, p)
    call(:qr, a, options, Q, R)
    return (Q = Q.array, R = R.array)
end

function svd_form(name::Symbol, code::Int32, (m, n, p)::NTuple{3, Int}, r::Integer, arguments...)
    U, S, V = fresh(code, m, r, p), fresh(code, r, r, p), fresh(code, n, r, p)
    call(name, arguments..., U, S, V)
    return (U = U.array, S = S.array, V = V.array)
end

"""
    TSketch.svd(A, [rank]; keywords...) -> (; U, S, V)
    TSketch.svd(F::Factors; threads, progress) -> (; U, S, V)

The t-SVD A = U ∗ S ∗ Vᴴ, of m × r × p, r × r × p and n × r × p. For an array, r is the least of m, n and
`rank`. For a result it is `tubal_rank(F)`, and the product is Â under the result's own transform.

$ALGEBRA_KEYWORDS
"""
function svd(A::AbstractArray, rank::Count = nothing; keywords...)
    a, options, limit = input("A", A), algebra(; keywords...), Int64(or_unset("rank", rank))
    r = min(a.shape[1], a.shape[2], something(rank, typemax(Int)))
    return svd_form(:svd, result_dtype(options, a.dtype), a.shape, r, a, limit, options)
end

function svd(F::Factors; threads::Count = nothing, progress = nothing)
    return svd_form(:factors_svd, info(F).dtype, size(F), tubal_rank(F), F, Options((; threads, progress)))
end

function listed(name::Symbol, count::Int, arguments...)
    values = Vector{Float64}(undef, count)
    call(name, arguments..., values, Int64(count))
    return values
end

"""
    singular_values(A; keywords...) -> Vector{Float64}
    singular_values(F::Factors; threads, progress) -> Vector{Float64}

The norms of the diagonal tubes of `S` in [`TSketch.svd`](@ref), falling.

$ALGEBRA_KEYWORDS
"""
function singular_values(A::AbstractArray; keywords...)
    a = input("A", A)
    return listed(:singular_values, min(a.shape[1], a.shape[2]), a, algebra(; keywords...))
end

function singular_values(F::Factors; threads::Count = nothing, progress = nothing)
    return listed(:factors_singular_values, tubal_rank(F), F, Options((; threads, progress)))
end

"""
    tubal_rank(A; rtol, keywords...) -> Int
    tubal_rank(F::Factors) -> Int

How many singular values of `A` exceed `rtol` times the largest; `rtol` is as in [`TSketch.pinv`](@ref). For a
result, the largest of `F.ranks`.

$ALGEBRA_KEYWORDS
"""
function tubal_rank(A::AbstractArray; rtol::Maybe{Real} = nothing, keywords...)
    least = Float64(or_unset("rtol", rtol))
    return Int(ask(Int64, :tubal_rank, input("A", A), least, algebra(; keywords...)))
end

tubal_rank(F::Factors) = Int(info(F).max_rank)

"""
    tail_energy(A, rank; keywords...) -> Float64

The sum of the squared singular values after the first `rank`.

$ALGEBRA_KEYWORDS
"""
function tail_energy(A::AbstractArray, rank::Integer; keywords...)
    return ask(Float64, :tail_energy, input("A", A), Int64(rank), algebra(; keywords...))
end
