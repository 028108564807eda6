# Where the elements of an array lie. Base's `strides` and `pointer` do not see through every nesting of
# wrappers, and which they see through depends on the version.

"The address of the first element, and the step in bytes along each dimension."
struct Layout
    first::Ptr{Cvoid}
    steps::Vector{Int}
end

"The layout of `A`, or `nothing` if it has none. It is valid while `A` is preserved."
layout(A::AbstractArray) = nothing

function layout(A::DenseArray)
    isbitstype(eltype(A)) || return nothing
    return Layout(pointer(A), Int[strides(A)...] .* sizeof(eltype(A)))
end

const Wrapper = Union{
    SubArray,
    PermutedDimsArray,
    Transpose,
    Adjoint,
    Base.ReshapedArray,
    Base.ReinterpretArray,
}

function layout(A::Wrapper)
    inner = layout(parent(A))
    return inner === nothing ? nothing : through(A, inner)
end

function through(A::SubArray, inner::Layout)
    length(parentindices(A)) == length(inner.steps) || return nothing
    start, steps = inner.first, Int[]
    for (d, index) in enumerate(Any[parentindices(A)...])
        index isa Union{Integer, AbstractRange{<:Integer}} || return nothing
        start += (Int(first(index)) - firstindex(parent(A), d)) * inner.steps[d]
        index isa Integer || push!(steps, Int(step(index)) * inner.steps[d])
    end
    return Layout(start, steps)
end

function through(::PermutedDimsArray{T, N, order}, inner::Layout) where {T, N, order}
    return Layout(inner.first, inner.steps[[order...]])
end

function through(A::Union{Transpose, Adjoint}, inner::Layout)
    eltype(A) <: (A isa Adjoint ? Real : Number) || return nothing
    return Layout(inner.first, [get(inner.steps, 2, 0), inner.steps[1]])
end

function through(A::Base.ReshapedArray, inner::Layout)
    steps = reshaped(Int[size(parent(A))...], inner.steps, Int[size(A)...])
    return steps === nothing ? nothing : Layout(inner.first, steps)
end

# With the bytes of an element as one more dimension, to reinterpret is to reshape.
function through(A::Base.ReinterpretArray, inner::Layout)
    old, new = Int[sizeof(eltype(parent(A))), size(parent(A))...], Int[sizeof(eltype(A)), size(A)...]
    steps = reshaped(old, [1; inner.steps], new)
    return steps === nothing || !(steps[1] in (0, 1)) ? nothing : Layout(inner.first, steps[2:end])
end

"The steps that visit the same places in the same order under the `new` extents, or `nothing`."
function reshaped(old::Vector{Int}, steps::Vector{Int}, new::Vector{Int})
    found = zeros(Int, length(new))
    # The run is what remains of the evenly spaced places that the first d old dimensions end with.
    d, run, gap = 0, 1, 0
    for (i, extent) in enumerate(new)
        extent > 1 || continue
        while run % extent != 0
            (d += 1) <= length(old) || return nothing
            run == 1 && (gap = steps[d])
            old[d] == 1 || steps[d] == run * gap || return nothing
            run *= old[d]
        end
        found[i] = gap
        run, gap = run ÷ extent, gap * extent
    end
    return found
end
