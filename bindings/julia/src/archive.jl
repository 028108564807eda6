# Files, copies and serialization. Each goes through the library's archive, so no address is ever duplicated.

"""
    TSketch.save(path, F::Union{Factors,Sketch})
    TSketch.save(path, data::Vector{UInt8})

Write a `.npz` archive, or the bytes from [`TSketch.compress`](@ref). Every language of tsketch can open both. A
failure leaves an old file whole.
"""
function save(path::AbstractString, source::Union{Factors, Sketch})
    return call(Symbol(handle(source).kind, :_save), source, String(path))
end

function save(path::AbstractString, data::AbstractVector{UInt8})
    return call(:bytes_write, convert(Vector{UInt8}, data), Csize_t(length(data)), String(path))
end

"The path of an archive, or its bytes."
const Archive = Union{AbstractString, AbstractVector{UInt8}}

"""
    TSketch.load(path) -> Factors
    TSketch.load(data::Vector{UInt8}) -> Factors
    TSketch.load(Sketch, path) -> Sketch

Read what [`TSketch.save`](@ref) wrote, bit for bit. A compact archive opens as an ordinary result.
"""
load(source::Archive) = load(Factors, source)
load(::Type{Factors}, path::AbstractString) = new_factors(:factors_load, String(path))
load(::Type{Sketch}, path::AbstractString) = Sketch(create(:sketch, :sketch_load, String(path)))

function load(::Type{Factors}, data::AbstractVector{UInt8})
    return new_factors(:factors_from_bytes, convert(Vector{UInt8}, data), Csize_t(length(data)))
end

"Calls a function whose last argument receives an archive, and gives a copy of that."
function new_bytes(name::Symbol, arguments...)
    archive = create(:bytes, name, arguments...)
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
        bytes = new_bytes(Symbol(object.kind, :_to_bytes), object)
        (object.kind, bytes, object.kind == :passes ? with_state(copy, object) : nothing)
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
