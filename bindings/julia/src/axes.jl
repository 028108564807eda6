# The extents of a tensor of any order, and which two of its axes form a slice.

# The header's TSKETCH_MAX_ORDER.
const MAX_ORDER = 8

"The axes of a slice's rows and of its columns, counted from 1."
const SliceAxes = Maybe{Union{NTuple{2, Integer}, AbstractVector{<:Integer}}}

struct Axes
    shape::Vector{Int}
    slice::NTuple{2, Int}
end

"The axes for a caller's values. A matrix gets a third extent of 1."
function Axes(name::String, shape, slice_axes::SliceAxes = nothing)
    order, pair = length(shape), Int[something(slice_axes, (1, 2))...]
    2 <= order <= MAX_ORDER ||
        throw(ArgumentError("$name is $order-dimensional, but must have from 2 to $MAX_ORDER dimensions"))
    if length(pair) != 2 || pair[1] == pair[2] || minimum(pair) < 1 || maximum(pair) > order
        throw(ArgumentError("slice_axes is $slice_axes, but must be two different axes from 1 to $order"))
    end
    return Axes(order == 2 ? Int[shape..., 1] : Int[shape...], (pair[1], pair[2]))
end

"The axes of a tensor of m × n slices, whose tube axes have the extents `tubes`."
function around(name::String, m::Integer, n::Integer, tubes, slice_axes::SliceAxes)
    whole = Axes(name, Int[m, n, tubes...], slice_axes)
    whole.shape[tube_axes(whole)] = Int[tubes...]
    return with_slice(whole, m, n)
end

tube_axes(whole::Axes) = Int[d for d in 1:length(whole.shape) if !(d in whole.slice)]
tube_shape(whole::Axes) = whole.shape[tube_axes(whole)]
slice_shape(whole::Axes) = (whole.shape[whole.slice[1]], whole.shape[whole.slice[2]])

function with_slice(whole::Axes, m::Integer, n::Integer)
    shape = copy(whole.shape)
    shape[whole.slice[1]], shape[whole.slice[2]] = m, n
    return Axes(shape, whole.slice)
end

"The axes of a block of `whole`. A matrix lies in one slice, as indexing the tube axes gives it."
function block_axes(name::String, block::AbstractArray, whole::Axes)
    ndims(block) == 2 || return Axes(name, size(block))
    return with_slice(Axes(ones(Int, length(whole.shape)), minmax(whole.slice...)), size(block)...)
end

"For each slice, as an array over the tube axes, its place from 1 in the library's order, which is that of C."
function slice_numbers(whole::Axes)
    tubes = tube_shape(whole)
    numbers, gap = [1], prod(tubes)
    for extent in tubes
        gap ÷= max(extent, 1)
        numbers = Int[number + gap * k for k in 0:(extent - 1) for number in numbers]
    end
    return reshape(numbers, tubes...)
end

"One thing for each tube axis, as the caller gets it: a tuple only if there are several."
per_tube_axis(things::Vector) = length(things) == 1 ? things[1] : Tuple(things)

"The header's `tsketch_axes`."
struct CAxes
    order::Int64
    shape::NTuple{MAX_ORDER, Int64}
    slice::NTuple{2, Int64}
end

padded(values::Vector{Int}) = ntuple(d -> Int64(get(values, d, 0)), Val(MAX_ORDER))

CAxes(whole::Axes) = CAxes(length(whole.shape), padded(whole.shape), whole.slice .- 1)
Axes(whole::CAxes) = Axes(Int[whole.shape[d] for d in 1:whole.order], whole.slice .+ 1)
