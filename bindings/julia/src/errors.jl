# Turns a status into an exception.

"""
    TSketchError

A failure for which Julia has no exception of its own. `msg` tells the cause, and `kind` is `:cancelled`,
`:io`, `:format` (a damaged or newer archive), `:numerical`, `:blas` or `:internal`.
"""
struct TSketchError <: Exception
    kind::Symbol
    msg::String
end

Base.showerror(io::IO, exception::TSketchError) = print(io, "TSketchError: ", exception.msg)

# In the order of their numbers in the header.
const STATUSES = [:value, :type, :memory, :cancelled, :io, :format, :numerical, :blas, :internal]

"Makes the indexes in `message` count from 1, but leaves the caller's `texts`, such as a path, as they are."
function count_from_one(message::AbstractString, texts::Vector{String})
    for text in texts
        if occursin('[', text) && occursin(text, message)
            return join((count_from_one(piece, texts) for piece in split(message, text)), text)
        end
    end
    next(digits::AbstractString) = string(parse(Int128, digits) + 1)
    return replace(message, r"(?<=\w)\[-?\d+(, -?\d+)*\]" => index -> replace(index, r"-?\d+" => next))
end

"The exception for the call that has just failed. The message is the thread's, so no yield may come between."
function last_exception(status::Int32, texts::Vector{String})
    original, errno = unsafe_string(foreign(:last_error, Cstring)), foreign(:last_os_error, Int32)
    kind, message = get(STATUSES, Int(status), :internal), count_from_one(original, texts)
    kind in (:value, :type) && return ArgumentError(message)
    kind == :memory && return OutOfMemoryError()
    # A SystemError adds the system's words itself.
    kind == :io &&
        errno != 0 &&
        return SystemError(replace(message, r": [^:]*\(os error \d+\)$" => ""), errno)
    return TSketchError(kind, message)
end
