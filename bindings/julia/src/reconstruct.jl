# Forms the approximation, or a block of it.

const Span = Union{Integer, AbstractUnitRange{<:Integer}, Colon}

"""
The block of `whole` at `spans`, or all of it if there are none, which `write(offset, block, gaps)` fills.

`gaps` is `nothing` unless `T` can hold `missing`.
"""
function extract(write::Function, T::Type, whole::Axes, spans::Tuple)
    ranges, kept = UnitRange{Int}[1:extent for extent in whole.shape], trues(length(whole.shape))
    outside() = throw(BoundsError(CartesianIndices(Tuple(whole.shape)), spans))
    length(spans) in (0, length(ranges)) || outside()
    for (d, span) in enumerate(Any[spans...])
        checkindex(Bool, ranges[d], span) || outside()
        span isa Colon || (ranges[d] = first(span):last(span))
        kept[d] = !(span isa Integer)
    end
    part = Axes("the block", map(length, ranges))
    block = Array{nonmissingtype(T)}(undef, map(length, ranges[kept])...)
    gaps = Missing <: T ? zeros(Bool, size(block)) : nothing
    offset = Int64[d <= length(ranges) ? first(ranges[d]) - 1 : 0 for d in 1:length(part.shape)]
    isempty(block) || write(offset, output(block, part), gaps === nothing ? nothing : output(gaps, part))
    gaps === nothing && return block
    holed = Array{T}(block)
    fill!(view(vec(holed), vec(gaps)), missing)
    return holed
end

reconstruction(fill::Bool) = fill ? :factors_reconstruct_filled : :factors_reconstruct

"""
    reconstruct([T], F; fill, threads, progress) -> Array{T}
    reconstruct([T], F, indexes...; fill, threads, progress)
    F[indexes...]

Form Â, or one block of it without the rest. There is an index for each axis: a unit range, `:`, or an integer,
which drops its dimension. `T` is `eltype(F)` by default; an integer type gets values that are rounded and
clamped.

The gaps of A get `NaN`, or `missing` if `T` is a type such as `Union{Missing, Float64}`. With `fill = true`, and
in a plain integer type, they get the values of the model.

# Examples
```julia
F = approximate(rand(UInt8, 60, 40, 5), 10)
frame = reconstruct(UInt8, F, :, :, 3)
```
"""
function reconstruct(
    T::Type,
    F::Factors,
    spans::Span...;
    fill::Bool = false,
    threads::Count = nothing,
    progress = nothing,
)
    return extract(T, Axes(F), spans) do offset, block, gaps
        call(reconstruction(fill), F, offset, Options((; threads, progress)), block)
        fill || gaps === nothing || call(:factors_missing, F, offset, nothing, gaps)
    end
end

reconstruct(F::Factors, spans::Span...; keywords...) = reconstruct(eltype(F), F, spans...; keywords...)

function Base.getindex(F::Factors, span::Span, spans::Span...)
    block = reconstruct(F, span, spans...)
    return ndims(block) == 0 ? block[] : block
end

Base.firstindex(::Factors, ::Integer) = 1
Base.lastindex(F::Factors, d::Integer) = size(F, d)

"""
    reconstruct!(B, F, [offset]; fill, threads, progress) -> B

Overwrite the strided array or view `B` with the block of Â that has its size and starts at `offset`, by default
at the first element. A matrix takes one slice.
"""
function reconstruct!(
    B::AbstractArray,
    F::Factors,
    offset::Maybe{Offset} = nothing;
    fill::Bool = false,
    threads::Count = nothing,
    progress = nothing,
)
    block = output(B, block_axes("the output", B, Axes(F)))
    call(reconstruction(fill), F, from_zero(offset, block), Options((; threads, progress)), block)
    return B
end
