# Forms the approximation, or a block of it.

const Span = Union{Integer, AbstractUnitRange{<:Integer}, Colon}

"""
    reconstruct([T], F; threads, progress) -> Array{T,3}
    reconstruct([T], F, rows, columns, slices; threads, progress)
    F[rows, columns, slices]

Form Â, or one block of it without the rest. Each index is a unit range, `:`, or an integer, which drops its
dimension. `T` is `eltype(F)` by default; an integer type gets values that are rounded and clamped.

# Examples
```julia
F = approximate(rand(UInt8, 60, 40, 5), 10)
frame = reconstruct(UInt8, F, :, :, 3)
```
"""
function reconstruct(
    T::Type,
    F::Factors,
    rows::Span,
    columns::Span,
    slices::Span;
    threads::Count = nothing,
    progress = nothing,
)
    spans = (rows, columns, slices)
    Base.checkbounds_indices(Bool, axes(F), spans) || throw(BoundsError(F, spans))
    ranges = map((span, axis) -> span isa Colon ? axis : span, spans, axes(F))
    block = Array{T}(undef, map(length, ranges))
    isempty(block) || reconstruct!(block, F, map(first, ranges); threads, progress)
    return reshape(block, (length(range) for range in ranges if !(range isa Integer))...)
end

reconstruct(T::Type, F::Factors; keywords...) = reconstruct(T, F, :, :, :; keywords...)
reconstruct(F::Factors, spans::Span...; keywords...) = reconstruct(eltype(F), F, spans...; keywords...)

Base.getindex(F::Factors, rows::Span, columns::Span, slices::Span) = reconstruct(F, rows, columns, slices)
Base.getindex(F::Factors, i::Integer, j::Integer, t::Integer) = reconstruct(F, i, j, t)[]
Base.firstindex(::Factors, ::Integer) = 1
Base.lastindex(F::Factors, d::Integer) = size(F, d)

"""
    reconstruct!(B, F, offset = (1, 1, 1); threads, progress) -> B

Overwrite the strided array or view `B` with the block of Â that has its size and starts at `offset`. A matrix
takes one frontal slice.
"""
function reconstruct!(
    B::AbstractArray,
    F::Factors,
    offset::Offset = (1, 1, 1);
    threads::Count = nothing,
    progress = nothing,
)
    call(:factors_reconstruct, F, from_zero(offset), Options((; threads, progress)), output(B))
    return B
end
