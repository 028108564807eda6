# Tensors that arrive in blocks: once, into a sketch, or again and again, in passes.

"""
    Sketch([T = Float64], (m, n, p), rank; keywords...)

The one-pass sketch of an m × n × p tensor, at first zero, that arrives in blocks in any order. With
`p = nothing` it grows by the slices that arrive. `T` decides the precision, and whether it is complex.

The keywords are `transform`, `operator`, `pilot` (a matrix, or `:none`, the default), `safeguard`,
`core_size`, `oversample`, `seed`, `threads` and `progress`, as for the method `:two_sided` of
[`approximate`](@ref). `S.rank`, `S.open` (whether p grows), `S.signature`, `size(S)` and `eltype(S)` describe
it.

See [`add!`](@ref), [`push!`](@ref), [`scale!`](@ref), [`merge!`](@ref) and [`finish`](@ref).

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
    (m, n, p)::Tuple{Integer, Integer, Count},
    rank::Integer;
    transform::ChoiceOrMatrix = nothing,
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
    shape = Int64[m, n, or_unset("p", p)]
    return Sketch(create(:sketch, :sketch_new, shape..., dtype("the tensor", T), options))
end

Sketch(shape::Tuple, rank::Integer; keywords...) = Sketch(Float64, shape, rank; keywords...)

"""
    Passes([T = Float64], (m, n, p), rank; keywords...)
    Passes([T = Float64], (m, n, p); tol, keywords...)

The method `:auto` on a tensor that can be read again, in blocks of whole tubes. Until `P.done`,
[`add!`](@ref) every tube once and [`advance!`](@ref); then [`finish!`](@ref). `P.completed` counts passes.

The keywords are `transform`, `operator`, `pilot` (a matrix), `oversample`, `power_iters`, `seed`, `threads`
and `progress`, as in [`approximate`](@ref).

A copy, by `copy`, `deepcopy` or `serialize`, takes blocks of the current pass but cannot advance:
[`merge!`](@ref) it into the original.
"""
struct Passes <: Owner
    handle::Handle

    Passes(object::Handle) = new(account!(object, with_state(sizeof, object)))
end

function Passes(
    T::Type,
    shape::NTuple{3, Integer},
    rank::Count = nothing;
    tol::Maybe{Real} = nothing,
    transform::ChoiceOrMatrix = nothing,
    operator::Choice = nothing,
    pilot::ChoiceOrMatrix = nothing,
    oversample::Count = nothing,
    power_iters::Count = nothing,
    seed::Count = nothing,
    threads::Count = nothing,
    progress = nothing,
)
    options = Options((;
        rank, tol, transform, operator, pilot, oversample, power_iters, seed, threads, progress
    ))
    return Passes(create(:passes, :passes_new, Int64.(shape)..., dtype("the tensor", T), options))
end

Passes(shape::Tuple, rank::Count = nothing; keywords...) = Passes(Float64, shape, rank; keywords...)

const Accumulator = Union{Sketch, Passes}

function info(S::Sketch)
    shape, growing, rank = Ref{NTuple{3, Int64}}(), Ref{Int32}(), Ref{Int64}()
    code = ask(Int32, :sketch_info, S, shape, growing, rank)
    return (shape = Int.(shape[]), open = growing[] != 0, rank = Int(rank[]), dtype = code)
end

function info(P::Passes)
    done = Ref{Int32}()
    completed = ask(Int64, :passes_info, P, done)
    return (done = done[] != 0, completed = Int(completed))
end

signature(target::Accumulator) = unsafe_string(ask(Cstring, Symbol(handle(target).kind, :_signature), target))

properties(::Sketch) = (rank = S -> info(S).rank, open = S -> info(S).open, signature = signature)
properties(::Passes) = (done = P -> info(P).done, completed = P -> info(P).completed, signature = signature)

Base.size(S::Sketch) = info(S).shape
Base.size(S::Sketch, d::Integer) = d > 3 ? 1 : size(S)[d]
Base.eltype(S::Sketch) = ELTYPES[info(S).dtype]

"Calls `tsketch_KIND_ACTION`. Such calls take turns, since they can move the memory that `with_state` lends."
function change!(target::Accumulator, action::Symbol, arguments...)
    object = handle(target)
    Base.@lock object.changing call(Symbol(object.kind, :_, action), object, arguments...)
    return target
end

"""
    add!(S::Sketch, block, offset = (1, 1, 1); threads) -> S
    add!(P::Passes, block, offset = (1, 1, 1); threads) -> P

Add `block`, of any number type, to the tensor, with its first element at `offset`. A matrix lies in one
frontal slice. A sketch takes any box, and updates add up; passes take each whole tube once in each pass.
A block that is refused changes nothing.
"""
function add!(target::Accumulator, block::AbstractArray, offset::Offset = (1, 1, 1); threads::Count = nothing)
    return change!(target, :add, input("block", block), from_zero(offset), Options((; threads)))
end

"""
    push!(S::Sketch, frames; threads) -> S

Append a matrix, or a block of frontal slices, to a sketch that was made with `p = nothing`.
"""
function Base.push!(S::Sketch, frames::AbstractArray; threads::Count = nothing)
    Base.@lock handle(S).changing add!(S, frames, (1, 1, size(S, 3) + 1); threads)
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
