# Tensors that arrive in blocks: once, into a sketch, or again and again, in passes.

"""
    Sketch([T = Float64], size, rank; keywords...)

The one-pass sketch of a tensor, at first zero, that arrives in blocks in any order. One tube axis may have the
extent `nothing`, and then grows by what arrives. `T` decides the precision, and whether it is complex.

The keywords are `slice_axes`, `transform`, `operator`, `pilot` (a matrix, or `:none`, the default), `safeguard`,
`core_size`, `oversample`, `seed`, `threads` and `progress`, as for the method `:two_sided` of
[`approximate`](@ref). `S.rank`, `S.open` (whether it grows), `S.slice_axes`, `S.signature`, `size(S)` and
`eltype(S)` describe it.

See [`add!`](@ref), [`add_entries!`](@ref), [`push!`](@ref), [`scale!`](@ref), [`merge!`](@ref) and
[`finish`](@ref).

# Examples
```julia
S = Sketch((60, 40, nothing), 5)
foreach(t -> push!(S, rand(60, 40)), 1:10)
F = finish(S)
```
"""
struct Sketch <: Owner
    handle::Handle

    Sketch(object::Handle) = new(account!(object, with_state(sizeof, object)))
end

function Sketch(
    T::Type,
    shape::Tuple{Vararg{Count}},
    rank::Integer;
    slice_axes::SliceAxes = nothing,
    transform::Transform = nothing,
    operator::Choice = nothing,
    pilot::ChoiceOrMatrix = nothing,
    safeguard::Maybe{Bool} = nothing,
    core_size::Count = nothing,
    oversample::Count = nothing,
    seed::Count = nothing,
    threads::Count = nothing,
    progress = nothing,
)
    options = Options((;
        rank, transform, operator, pilot, safeguard, core_size, oversample, seed, threads, progress
    ))
    whole = Axes("the tensor", Int[or_unset("an extent", extent) for extent in Any[shape...]], slice_axes)
    if UNSET in slice_shape(whole) || count(==(UNSET), whole.shape) > 1
        throw(ArgumentError("the size is $shape, but only the extent of one tube axis may be nothing"))
    end
    return Sketch(create(:sketch, :sketch_new_nd, whole, dtype("the tensor", T), options))
end

Sketch(shape::Tuple, rank::Integer; keywords...) = Sketch(Float64, shape, rank; keywords...)

"""
    Passes([T = Float64], size, rank; keywords...)
    Passes([T = Float64], size; tol, keywords...)

The method `:auto` on a tensor that can be read again, in blocks of whole tubes. Until `P.done`,
[`add!`](@ref) every tube once and [`advance!`](@ref); then [`finish!`](@ref). `P.completed` counts passes.

The keywords are `slice_axes`, `transform`, `missing`, `operator`, `pilot` (a matrix), `oversample`,
`power_iters`, `seed`, `threads` and `progress`, as in [`approximate`](@ref). A mask is that of the whole tensor.
Blocks may hold Julia's `missing` if the keyword is a number; it is `NaN` by default for a `T` such as
`Union{Missing, Float64}`.

A copy, by `copy`, `deepcopy` or `serialize`, takes blocks of the current pass but cannot advance:
[`merge!`](@ref) it into the original.
"""
struct Passes <: Owner
    handle::Handle

    Passes(object::Handle) = new(account!(object, with_state(sizeof, object)))
end

function Passes(
    T::Type,
    shape::Tuple{Vararg{Integer}},
    rank::Count = nothing;
    tol::Maybe{Real} = nothing,
    slice_axes::SliceAxes = nothing,
    transform::Transform = nothing,
    missing::Marker = nothing,
    operator::Choice = nothing,
    pilot::ChoiceOrMatrix = nothing,
    oversample::Count = nothing,
    power_iters::Count = nothing,
    seed::Count = nothing,
    threads::Count = nothing,
    progress = nothing,
)
    whole, missing = Axes("the tensor", shape, slice_axes), announced(T, missing)
    options = Options((;
        rank, tol, transform, missing, operator, pilot, oversample, power_iters, seed, threads, progress
    ))
    return Passes(create(:passes, :passes_new_nd, whole, dtype("the tensor", T), options))
end

Passes(shape::Tuple, rank::Count = nothing; keywords...) = Passes(Float64, shape, rank; keywords...)

const Shaped = Union{Factors, Sketch}

Base.size(owner::Shaped) = Tuple(Axes(owner).shape)
Base.size(owner::Shaped, d::Integer) = d > ndims(owner) ? 1 : size(owner)[d]
Base.ndims(owner::Shaped) = length(Axes(owner).shape)

const Accumulator = Union{Sketch, Passes}

function info(S::Sketch)
    whole, rank = Ref{CAxes}(), Ref{Int64}()
    growing, code = ask(Int64, :sketch_axes, S, whole), ask(Int32, :sketch_info, S, nothing, nothing, rank)
    # The open axis is 0 if there is none.
    return (axes = Axes(whole[]), open_axis = Int(growing) + 1, rank = Int(rank[]), dtype = code)
end

Axes(S::Sketch) = info(S).axes

function info(P::Passes)
    done = Ref{Int32}()
    completed = ask(Int64, :passes_info, P, done)
    return (done = done[] != 0, completed = Int(completed))
end

signature(target::Accumulator) = unsafe_string(ask(Cstring, Symbol(handle(target).kind, :_signature), target))

properties(::Sketch) = (
    rank = S -> info(S).rank,
    open = S -> info(S).open_axis != 0,
    slice_axes = S -> Axes(S).slice,
    signature = signature,
)
properties(::Passes) = (done = P -> info(P).done, completed = P -> info(P).completed, signature = signature)

Base.eltype(S::Sketch) = ELTYPES[info(S).dtype]

"Calls `tsketch_KIND_ACTION`. Such calls take turns, since they can move the memory that `with_state` lends."
function change!(target::Accumulator, action::Symbol, arguments...)
    object = handle(target)
    Base.@lock object.changing call(Symbol(object.kind, :_, action), object, arguments...)
    return target
end

"""
    add!(S::Sketch, block, [offset]; threads) -> S
    add!(P::Passes, block, [offset]; threads) -> P

Add `block`, of any number type, to the tensor, with its first element at `offset`, which has an index for each
axis and is all ones by default. A matrix lies in one slice. A sketch takes any box, and updates add up; passes
take each whole tube once in each pass. A block that is refused changes nothing.
"""
function add!(S::Sketch, block::AbstractArray, offset::Maybe{Offset} = nothing; threads::Count = nothing)
    part = input("block", block, block_axes("block", block, Axes(S)))
    return change!(S, :add, part, from_zero(offset, part), Options((; threads)))
end

function add!(P::Passes, block::AbstractArray, offset::Maybe{Offset} = nothing; threads::Count = nothing)
    part, gaps = with_gaps("block", block, Axes("block", size(block)), nothing)
    start, options = from_zero(offset, part), Options((; threads))
    gaps === nothing && return change!(P, :add, part, start, options)
    return change!(P, :add_masked, part, input("the gaps", gaps), start, options)
end

"""
    push!(S::Sketch, frames; threads) -> S

Append a block along the axis whose extent was given as `nothing`. A single frame may lack that axis.
"""
function Base.push!(S::Sketch, frames::AbstractArray; threads::Count = nothing)
    Base.@lock handle(S).changing begin
        whole, axis = Axes(S), info(S).open_axis
        axis == 0 && throw(ArgumentError("the sketch has its full size, $(size(S)); use add! with an offset"))
        shape, offset = Int[size(frames)...], zeros(Int64, MAX_ORDER)
        length(shape) == length(whole.shape) - 1 && insert!(shape, axis, 1)
        offset[axis] = whole.shape[axis]
        change!(S, :add, input("frames", frames, Axes("frames", shape)), offset, Options((; threads)))
    end
end

# Each gives a column of indexes for each entry.
coordinates(indexes::AbstractMatrix{<:Integer}) = permutedims(indexes)
coordinates(indexes::AbstractVector{<:Tuple{Vararg{Integer}}}) = coordinates(map(CartesianIndex, indexes))
function coordinates(indexes::AbstractVector{CartesianIndex{N}}) where {N}
    return reshape(reinterpret(Int, collect(indexes)), N, length(indexes))
end

"""
    add_entries!(S::Sketch, indexes, values; threads) -> S

Add each of the N `values` to the element at its index, in a time that grows with N and the rank alone.

`indexes` is a vector of `CartesianIndex` or of tuples, or a matrix with a row for each entry. Entries may come
in any order, and repeats add up. If one is refused, nothing changes.

# Examples
```julia
S = Sketch((1000, 1000, 4), 5)
add_entries!(S, [(3, 700, 1), (912, 5, 4)], [1.5, -2.0])
```
"""
function add_entries!(S::Sketch, indexes::AbstractVecOrMat, values::AbstractVector; threads::Count = nothing)
    isempty(indexes) && isempty(values) && return S
    given, whole, count = coordinates(indexes), Axes(S), length(values)
    order = length(whole.shape)
    # The entries of a matrix lack the third index, which the library has given it.
    is_matrix = order == 3 && whole.shape[3] == 1 && !S.open
    size(given) == (order, count) ||
        (is_matrix && size(given) == (2, count)) ||
        throw(ArgumentError(
            "indexes has $(size(given, 2)) entries with $(size(given, 1)) axes, " *
                "but there are $count values and the tensor has $order axes",
        ))
    places = zeros(Int64, order, count)
    places[1:size(given, 1), :] .= given .- 1
    numbers = input("values", values, Axes([count, 1, 1], (1, 2)))
    return change!(S, :add_entries, places, numbers, Options((; threads)))
end

"""
    scale!(S::Sketch, factor) -> S

Multiply the tensor so far by `factor`, for instance to forget old data.
"""
scale!(S::Sketch, factor::Real) = change!(S, :scale, Float64(factor))

"""
    merge!(S::Sketch, others...) -> S
    merge!(P::Passes, others...) -> P
    merge(S::Sketch, others...) -> Sketch

Add what the `others` have taken. Their shape, options, seed and pilot must be equal, and so must the current
pass. `merge` leaves `S` as it is.
"""
function Base.merge!(S::Sketch, others::Sketch...)
    return foldl((sum, other) -> change!(sum, :merge, other), others; init = S)
end
Base.merge(S::Sketch, others::Sketch...) = merge!(copy(S), others...)

function Base.merge!(P::Passes, others::Passes...)
    for other in others
        theirs, values = Base.@lock handle(other).changing (other.signature, state(other))
        with_state(handle(P)) do own
            check_signatures(P.signature, theirs)
            own .+= values
        end
    end
    return P
end

"""
    advance!(P::Passes; threads) -> P

End a pass, and plan the next one unless `P.done` is then true.
"""
advance!(P::Passes; threads::Count = nothing) = change!(P, :advance, Options((; threads)))

"""
    finish(S::Sketch; threads, progress) -> Factors

The approximation of the tensor so far. The sketch can go on taking blocks.

Other languages call this `finalize`. In Julia, that function frees the sketch.
"""
function finish(S::Sketch; threads::Count = nothing, progress = nothing)
    return new_factors(:sketch_finalize, S, Options((; threads, progress)))
end

"""
    finish!(P::Passes; threads) -> Factors

The result, once `P.done` is true. It can be taken once.
"""
finish!(P::Passes; threads::Count = nothing) = new_factors(:passes_finish, P, Options((; threads)))
