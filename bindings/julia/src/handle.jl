# The lifetime of the library's objects.

"""
An object of the library, which `tsketch_KIND_free` frees.

`users` counts the owner and each running call, and the last to leave frees the object. So `finalize` is safe
at any time, also from a callback or from another thread.
"""
mutable struct Handle
    kind::Symbol
    address::Base.RefValue{Ptr{Cvoid}}
    users::Threads.Atomic{Int}
    bytes::Int
    changing::ReentrantLock
end

Handle(kind::Symbol) = Handle(kind, Ref(C_NULL), Threads.Atomic{Int}(1), 0, ReentrantLock())

"What `Factors`, `Sketch` and `Passes` are: a wrapper of one field, `handle`."
abstract type Owner end

handle(owner::Owner) = getfield(owner, :handle)

Base.finalize(owner::Owner) = finalize(handle(owner))
Base.broadcastable(owner::Owner) = Ref(owner)

# Each kind of owner has a `properties` method: a named tuple of functions that ask the library.
Base.propertynames(owner::Owner, private::Bool = false) = keys(properties(owner))
Base.getproperty(owner::Owner, name::Symbol) = haskey(properties(owner), name) ?
    properties(owner)[name](owner) :
    getfield(owner, name)

is_freed(object::Handle) = object.address[] == C_NULL

function acquire(object::Handle)
    while true
        users = object.users[]
        (users == 0 || is_freed(object)) && throw(ArgumentError("this object has been freed by finalize"))
        Threads.atomic_cas!(object.users, users, users + 1) == users && return object.address[]
    end
end

function release(object::Handle)
    if Threads.atomic_sub!(object.users, 1) == 1 && !is_freed(object)
        address, object.address[] = object.address[], C_NULL
        foreign(Symbol(object.kind, :_free), Cvoid, address)
        Threads.atomic_sub!(HELD_BYTES, object.bytes)
    end
    return nothing
end

"Keeps the object alive during `work`, which may then use memory that the object owns."
function holding(work::Function, object::Handle)
    disable_sigint() do
        acquire(object)
        try
            work()
        finally
            release(object)
        end
    end
end

const LEAST_COLLECTED = 256 << 20
const HELD_BYTES = Threads.Atomic{Int}(0)
const COLLECT_ABOVE = Threads.Atomic{Int}(LEAST_COLLECTED)

"""
Notes the size of a new object, and collects garbage when the objects' total has doubled.

Julia does not see this memory, so a loop that drops its results would otherwise fill the machine.
"""
function account!(object::Handle, bytes::Integer)
    object.bytes = bytes
    Threads.atomic_add!(HELD_BYTES, object.bytes)
    Threads.atomic_min!(COLLECT_ABOVE, max(2 * HELD_BYTES[], LEAST_COLLECTED))
    for full in (false, true)
        HELD_BYTES[] > COLLECT_ABOVE[] || return object
        GC.gc(full)
    end
    COLLECT_ABOVE[] = max(2 * HELD_BYTES[], LEAST_COLLECTED)
    return object
end
