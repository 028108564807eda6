# The singular values of the transformed slices: their norms, and shrinkage.

const SHRINK_KEYWORDS = """
The keywords `transform` (`:dct` by default), `slice_axes`, `threads` and `progress` are as in
[`approximate`](@ref).
"""

"""
    shrink(A, threshold; return_values = false, keywords...)
    shrink(A; keywords...) do values ... end

`U * max.(S .- threshold, 0) * V'` for every transformed slice `U * S * V'`: the proximal map of
[`nuclear_norm`](@ref). Under `:dft` the threshold applies to the slices as `fft` gives them.

`threshold` is a number, a vector with one for each of a slice's `min(m, n)` singular values, or a function from
the array of all values to new ones. That array is `min(m, n)` × p, with all tube axes in place of p. With
`return_values` the result is `(; tensor, values)`, with the new values.

$SHRINK_KEYWORDS

# Examples
```julia
A = randn(20, 15, 4)
shrink(A, 3) ≈ shrink(A, values -> max.(values .- 3, 0))
```
"""
function shrink(
    A::AbstractArray,
    threshold::Union{Real, AbstractVector{<:Real}, Function};
    return_values::Bool = false,
    keywords...,
)
    a, options = operand(A; keywords...)
    out, numbers = alike(A, a, options), slice_numbers(a.axes)
    values = Matrix{Float64}(undef, min(slice_shape(a.axes)...), length(numbers))
    room = Int64(length(values))
    if threshold isa Function
        call(:slice_values, a, half(options, 0), values, room)
        given = values[:, numbers]
        wanted, changed = size(given), threshold(given)
        if !(changed isa AbstractArray{<:Real}) || size(changed) != wanted
            found = changed isa AbstractArray ? summary(changed) : typeof(changed)
            throw(ArgumentError("threshold returned a $found, but must return a real array of size $wanted"))
        end
        values[:, numbers] = changed
        call(:replace_values, a, input("values", copy(values)), half(options, 1), out, values, room)
    else
        thresholds = threshold isa Real ? Float64[threshold] : Vector{Float64}(threshold)
        call(:shrink, a, thresholds, Int64(length(thresholds)), options, out, values, room)
    end
    return return_values ? (tensor = out.array, values = values[:, numbers]) : out.array
end

shrink(rule::Function, A::AbstractArray; keywords...) = shrink(A, rule; keywords...)

"The options of the first or second of two calls, which share the progress. `before` counts those that are done."
function half(options::Options, before::Int)
    options.progress === nothing && return options
    return Options(options.settings, fraction -> options.progress((before + fraction) / 2))
end

"""
    nuclear_norm(A; keywords...) -> Float64

The sum of the singular values of all transformed slices, over ℓ, where `L' * L == ℓ * I`: p under `:dft`.

$SHRINK_KEYWORDS
"""
nuclear_norm(A::AbstractArray; keywords...) = ask(Float64, :nuclear_norm, operand(A; keywords...)...)

"""
    spectral_norm(A; keywords...) -> Float64

The largest singular value of any transformed slice.

$SHRINK_KEYWORDS
"""
spectral_norm(A::AbstractArray; keywords...) = ask(Float64, :spectral_norm, operand(A; keywords...)...)
