# Keyword arguments as the library takes them. It checks their values itself.

const Choice = Maybe{Union{Symbol, AbstractString}}
const ChoiceOrMatrix = Union{Choice, AbstractMatrix}
const PerAxis = Union{Tuple, AbstractVector}
const Transform = Union{ChoiceOrMatrix, PerAxis}
const Count = Maybe{Integer}

"A call of one of the library's setters."
struct Setting
    setter::Symbol
    name::String
    value::Union{String, Tensor, Nothing}
end

struct Options
    settings::Vector{Setting}
    progress::Any
end

"The options among `keywords` that are not `nothing`."
function Options(keywords::NamedTuple)
    settings, progress = Setting[], nothing
    for name in fieldnames(typeof(keywords))
        value = getfield(keywords, name)
        if name == :progress
            progress = value
        elseif name == :transform && value isa PerAxis
            isempty(value) && throw(ArgumentError("transform is empty, but must have one for each tube axis"))
            append!(settings, Setting[tube_setting(each) for each in Any[value...]])
        elseif value !== nothing
            push!(settings, setting(String(name), value))
        end
    end
    return Options(settings, progress)
end

setting(name::String, value::Union{Symbol, AbstractString, Integer}) = Setting(
    :options_set,
    name,
    string(value),
)
setting(name::String, value::Real) = setting(name, string(Float64(value)))
setting(name::String, value::AbstractArray) = Setting(:options_set_matrix, name, input(name, value))

function tube_setting(value)
    value isa AbstractMatrix && return Setting(:options_add_transform, "matrix", input("transform", value))
    value isa Union{Symbol, AbstractString} ||
        throw(ArgumentError("transform holds $(repr(value)), but must hold only names and matrices"))
    return Setting(:options_add_transform, String(value), nothing)
end

function lend!(loan::Loan, options::Options)
    # The loan is the only user, so the options go when the call ends.
    object = Handle(:options)
    push!(loan.handles, object)
    call_with(loan, :options_new, object.address)
    address = object.address[]
    for each in options.settings
        call_with(loan, each.setter, address, each.name, each.value)
    end
    # Without a callback of the caller's, this one still lets Ctrl-C in.
    loan.progress = options.progress
    callback = @cfunction(report, Int32, (Float64, Ref{Loan}))
    call_with(loan, :options_set_progress, address, callback, pointer_from_objref(loan))
    return address
end
