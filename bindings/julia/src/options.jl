# Keyword arguments as the library takes them. It checks their values itself.

const Choice = Maybe{Union{Symbol, AbstractString}}
const ChoiceOrMatrix = Union{Choice, AbstractMatrix}
const Count = Maybe{Integer}

struct Options
    settings::Vector{Pair{String, Union{String, Tensor}}}
    progress::Any
end

"The options among `keywords` that are not `nothing`."
function Options(keywords::NamedTuple)
    settings, progress = Pair{String, Union{String, Tensor}}[], nothing
    for name in fieldnames(typeof(keywords))
        value = getfield(keywords, name)
        if name == :progress
            progress = value
        elseif value !== nothing
            push!(settings, String(name) => setting(String(name), value))
        end
    end
    return Options(settings, progress)
end

setting(::String, value::Union{Symbol, AbstractString}) = String(value)
setting(::String, value::Integer) = string(value)
setting(::String, value::Real) = string(Float64(value))
setting(name::String, value::AbstractMatrix) = input(name, value)

function lend!(loan::Loan, options::Options)
    # The loan is the only user, so the options go when the call ends.
    object = Handle(:options)
    push!(loan.handles, object)
    call_with(loan, :options_new, object.address)
    address = object.address[]
    for (name, value) in options.settings
        call_with(loan, value isa Tensor ? :options_set_matrix : :options_set, address, name, value)
    end
    # Without a callback of the caller's, this one still lets Ctrl-C in.
    loan.progress = options.progress
    callback = @cfunction(report, Int32, (Float64, Ref{Loan}))
    call_with(loan, :options_set_progress, address, callback, pointer_from_objref(loan))
    return address
end
