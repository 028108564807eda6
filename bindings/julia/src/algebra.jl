# The algebra of the *L-product. Here `transpose` and `identity` are this module's own, and not Base's.

const ALGEBRA_KEYWORDS = """
The keywords `transform` (`:dct` by default, `:dft` or a matrix; or a tuple with one for each tube axis),
`slice_axes`, `threads` and `progress` are as in [`approximate`](@ref). A result of m × n × p has the axes of the
input, with m and n along its slice axes. For the transform `u`, pass what [`TSketch.u_matrix`](@ref) gives.
"""

function algebra(; transform::Transform = nothing, threads::Count = nothing, progress = nothing)
    return Options((; transform, threads, progress))
end

"`A` and the options, as the library takes them."
function operand(A::AbstractArray; slice_axes::SliceAxes = nothing, keywords...)
    return input("A", A, Axes("A", size(A), slice_axes)), algebra(; keywords...)
end

result_dtype(options::Options, a::Int32, b::Int32 = a) = ask(Int32, :result_dtype, a, b, options)

"An output that has the size of `A` itself, also if that is a matrix."
function alike(A::AbstractArray, a::Tensor, options::Options)
    return output(Array{ELTYPES[result_dtype(options, a.dtype)]}(undef, size(A)), a.axes)
end

"Calls a function whose last argument is its one output."
function computed(name::Symbol, code::Int32, whole::Axes, arguments...)
    result = fresh(code, whole)
    call(name, arguments..., result)
    return result.array
end

transposed_axes(a::Tensor) = with_slice(a.axes, reverse(slice_shape(a.axes))...)

function transformed(name::Symbol, a::Tensor, options::Options)
    return computed(name, ask(Int32, :transformed_dtype, a.dtype, options), a.axes, a, options)
end

"""
    TSketch.forward(A; keywords...)

Multiply every tube, such as `A[i, j, :]`, by the transform L. The result is complex under the DFT.

$ALGEBRA_KEYWORDS
"""
forward(A::AbstractArray; keywords...) = transformed(:forward, operand(A; keywords...)...)

"""
    TSketch.backward(A; keywords...)

Multiply every tube, such as `A[i, j, :]`, by the inverse of the transform L. The result is complex under the DFT.

$ALGEBRA_KEYWORDS
"""
backward(A::AbstractArray; keywords...) = transformed(:backward, operand(A; keywords...)...)

"""
    TSketch.u_matrix(A; slice_axes, threads, progress)

The p × p matrix of the transform `u` for `A`: U', from the SVD of its p × mn unfolding. With several tube axes
it is a tuple, with the matrix of each axis's own unfolding.
"""
function u_matrix(
    A::AbstractArray;
    slice_axes::SliceAxes = nothing,
    threads::Count = nothing,
    progress = nothing,
)
    a, options = operand(A; slice_axes, threads, progress)
    matrices = Tensor[fresh(result_dtype(options, a.dtype), p, p) for p in tube_shape(a.axes)]
    for (k, matrix) in enumerate(matrices)
        call(:u_matrix_nd, a, Int64(k - 1), options, matrix)
    end
    return per_tube_axis(Any[matrix.array for matrix in matrices])
end

"""
    TSketch.product(A, B; keywords...)

A ∗ B, of m × n × p, for `A` of m × l × p and `B` of l × n × p: the matrix product of each pair of transformed
slices. With `transform = :dft` it is the classical t-product.

$ALGEBRA_KEYWORDS
"""
function product(A::AbstractArray, B::AbstractArray; keywords...)
    a, options = operand(A; keywords...)
    b = input("B", B, Axes("B", size(B), a.axes.slice))
    whole = with_slice(a.axes, slice_shape(a.axes)[1], slice_shape(b.axes)[2])
    return computed(:product, result_dtype(options, a.dtype, b.dtype), whole, a, b, options)
end

"""
    TSketch.transpose(A; keywords...)

The conjugate transpose, of n × m × p: that of each transformed slice.

$ALGEBRA_KEYWORDS
"""
function transpose(A::AbstractArray; keywords...)
    a, options = operand(A; keywords...)
    return computed(:transpose, result_dtype(options, a.dtype), transposed_axes(a), a, options)
end

const Extents = Union{Integer, Tuple{Vararg{Integer}}}

"""
    TSketch.identity([T = Float64], n, p; keywords...)

The n × n × p identity of [`TSketch.product`](@ref), in the element type of a product of arrays of `T`. For
several tube axes, `p` is a tuple of their extents.

$ALGEBRA_KEYWORDS
"""
function identity(T::Type, n::Integer, p::Extents; slice_axes::SliceAxes = nothing, keywords...)
    !isempty(p) && min(n, p...) >= 1 ||
        throw(ArgumentError("n is $n and p is $p, but each must be at least 1"))
    whole, options = around("the identity", n, n, p, slice_axes), algebra(; keywords...)
    return computed(:identity, result_dtype(options, dtype("the identity", T)), whole, options)
end

identity(n::Integer, p::Extents; keywords...) = identity(Float64, n, p; keywords...)

"""
    TSketch.inverse(A; keywords...)

The inverse of a tensor with square slices. It is an `ArgumentError` if a transformed slice is singular.

$ALGEBRA_KEYWORDS
"""
function inverse(A::AbstractArray; keywords...)
    a, options = operand(A; keywords...)
    return computed(:inverse, result_dtype(options, a.dtype), a.axes, a, options)
end

"""
    TSketch.pinv(A; rtol, keywords...)

The pseudo-inverse, of n × m × p. Singular values up to `rtol` times the largest count as zero; the default is
`max(m, n, p)` epsilons.

$ALGEBRA_KEYWORDS
"""
function pinv(A::AbstractArray; rtol::Maybe{Real} = nothing, keywords...)
    (a, options), least = operand(A; keywords...), Float64(or_unset("rtol", rtol))
    return computed(:pinv, result_dtype(options, a.dtype), transposed_axes(a), a, least, options)
end

"""
    TSketch.qr(A; keywords...) -> (; Q, R)

The thin A = Q ∗ R, with `Q` of m × r × p, `R` of r × n × p and r = `min(m, n)`.

$ALGEBRA_KEYWORDS
"""
function qr(A::AbstractArray; keywords...)
    a, options = operand(A; keywords...)
    (m, n), code = slice_shape(a.axes), result_dtype(options, a.dtype)
    Q, R = fresh(code, with_slice(a.axes, m, min(m, n))), fresh(code, with_slice(a.axes, min(m, n), n))
    call(:qr, a, options, Q, R)
    return (Q = Q.array, R = R.array)
end

function svd_form(name::Symbol, code::Int32, whole::Axes, r::Integer, arguments...)
    m, n = slice_shape(whole)
    U, S, V = Tensor[fresh(code, with_slice(whole, rows, r)) for rows in Int[m, r, n]]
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
    (a, options), limit = operand(A; keywords...), Int64(or_unset("rank", rank))
    r = min(slice_shape(a.axes)..., something(rank, typemax(Int)))
    return svd_form(:svd, result_dtype(options, a.dtype), a.axes, r, a, limit, options)
end

function svd(F::Factors; threads::Count = nothing, progress = nothing)
    return svd_form(:factors_svd, info(F).dtype, Axes(F), tubal_rank(F), F, Options((; threads, progress)))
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

The last values of a result of `:auto` are low: on a noisy tensor, the 40th at rank 40 by about a fifth.
`method = :t_svd`, or `oversample = 20, power_iters = 3`, mends that.

$ALGEBRA_KEYWORDS
"""
function singular_values(A::AbstractArray; keywords...)
    a, options = operand(A; keywords...)
    return listed(:singular_values, min(slice_shape(a.axes)...), a, options)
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
    (a, options), least = operand(A; keywords...), Float64(or_unset("rtol", rtol))
    return Int(ask(Int64, :tubal_rank, a, least, options))
end

tubal_rank(F::Factors) = Int(info(F).max_rank)

"""
    tail_energy(A, rank; keywords...) -> Float64

The sum of the squared singular values after the first `rank`.

$ALGEBRA_KEYWORDS
"""
function tail_energy(A::AbstractArray, rank::Integer; keywords...)
    a, options = operand(A; keywords...)
    return ask(Float64, :tail_energy, a, Int64(rank), options)
end
