# Files, copies and serialization. Each goes through the library's archive, so no address is ever duplicated.

"""
    TSketch.save(path, F::Union{Factors,Sketch})

Write a `.npz` archive that every language of tsketch can open. A failure leaves an old file whole.
"""
function save(path::AbstractString, source::Union{Factors, Sketch})
    return call(Symbol(handle(source).kind, :_save), source, String(path))
end

"""
    TSketch.load(path) -> Factors
    TSketch.load(Sketch, path) -> Sketch

Read what [`TSketch.save`](@ref) wrote, bit for bit.
"""
load(path::AbstractString) = load(Factors, path)
load(::Type{Factors}, path::AbstractString) = new_factors(:factors_load, String(path))
load(::Type{Sketch}, path::AbstractString) = Sketch(create(:sketch, :sketch_load, String(path)))

function to_bytes(object::Handle)
    archive = create(:bytes, Symbol(object.kind, :_to_bytes), object)
    return holding(archive) do
        finalize(archive)
        data = Ref{Ptr{UInt8}}()
        count = ask(Csize_t, :bytes_view, archive, data)
        copy(unsafe_wrap(Array, data[], count))
    end
end

# The library leaves the state out of the archive of a pass, but a copy should hold what the original does.
function pack(object::Handle)
    Base.@lock object.changing begin
        (object.kind, to_bytes(object), object.kind == :passes ? with_state(copy, object) : nothing)
    end
end

function unpack(kind::Symbol, bytes::Vector{UInt8}, values::Maybe{Vector{Float64}})
    object = create(kind, Symbol(kind, :_from_bytes), bytes, Csize_t(length(bytes)))
    values === nothing || with_state(own -> copyto!(own, values), object)
    return account!(object, length(bytes) + sizeof(values))
end

Base.copy(owner::Owner) = deepcopy(owner)

Base.deepcopy_internal(object::Handle, copies::IdDict) = get!(() -> unpack(pack(object)...), copies, object)

function Serialization.serialize(stream::Serialization.AbstractSerializer, object::Handle)
    Serialization.serialize_cycle_header(stream, object) || Serialization.serialize(stream, pack(object))
    return nothing
end

function Serialization.deserialize(stream::Serialization.AbstractSerializer, ::Type{Handle})
    object = unpack(Serialization.deserialize(stream)...)
    Serialization.deserialize_cycle(stream, object)
    return object
end
