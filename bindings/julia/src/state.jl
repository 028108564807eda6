# The flat state of a sketch or a pass, for sums over processes.

"Lends `work` the library's own buffer as a vector, which must not outlive `work`."
function with_state(work::Function, object::Handle)
    Base.@lock object.changing holding(object) do
        data, count = Ref{Ptr{Cvoid}}(), Ref{Int64}()
        if object.kind == :sketch
            T = ELTYPES[ask(Int32, :sketch_state, object, data, count)]
        else
            T = Float64
            call(:passes_state, object, data, count)
        end
        work(count[] == 0 ? T[] : unsafe_wrap(Array, Ptr{T}(data[]), count[]))
    end
end

"""
    TSketch.state(S::Union{Sketch,Passes}) -> Vector

A copy of all that depends on the blocks so far, as `Float64` or `Float32`. Where sizes and signatures are
equal, the sum of states is the state of the sum: see [`TSketch.set_state!`](@ref).
"""
state(source::Accumulator) = with_state(copy, handle(source))

"""
    TSketch.set_state!(S::Union{Sketch,Passes}, values) -> S

Replace the state by `values`, such as the sum of [`TSketch.state`](@ref) over all processes.
"""
function set_state!(target::Accumulator, values::AbstractVector{<:Real})
    # Converted first, so that a value which does not convert changes nothing.
    converted = convert(Vector{Float64}, values)
    with_state(handle(target)) do own
        length(converted) == length(own) ||
            throw(DimensionMismatch(
                "there are $(length(converted)) values, but the state has $(length(own))",
            ))
        copyto!(own, converted)
    end
    return target
end

"""
    TSketch.check_signatures(ours, theirs)

Throw an `ArgumentError` that names the first difference, unless two values of `S.signature` are equal.
"""
function check_signatures(ours::AbstractString, theirs::AbstractString)
    return call(:check_signatures, String(ours), String(theirs))
end
