# The one way into the library: lends the arguments, calls, and throws what went wrong.

"All that one call has borrowed, and what its progress callback needs."
mutable struct Loan
    kept::Vector{Any}
    handles::Vector{Handle}
    progress::Any
    thrown::Maybe{Some{Any}}
end

keep!(loan::Loan, object) = (push!(loan.kept, object); object)

# `lend!` gives the C form of an argument, which is valid while the loan is preserved.
lend!(::Loan, number::Union{Int32, Int64, Csize_t, Float64, Ptr{Cvoid}}) = number
lend!(::Loan, ::Nothing) = C_NULL
lend!(loan::Loan, text::String) = Ptr{Cvoid}(pointer(Base.unsafe_convert(Cstring, keep!(loan, text))))
lend!(loan::Loan, values::Array) = Ptr{Cvoid}(pointer(keep!(loan, values)))
function lend!(loan::Loan, slot::Base.RefValue{T}) where {T}
    return Ptr{Cvoid}(Base.unsafe_convert(Ptr{T}, keep!(loan, slot)))
end
lend!(loan::Loan, whole::Axes) = lend!(loan, Ref(CAxes(whole)))
lend!(loan::Loan, tensor::Tensor) = lend!(loan, [tensor])
function lend!(loan::Loan, tensors::Union{Vector{Tensor}, Vector{Maybe{Tensor}}})
    return lend!(loan, CTensor[described(loan, tensor) for tensor in keep!(loan, tensors)])
end
lend!(loan::Loan, owner::Owner) = lend!(loan, handle(owner))

function lend!(loan::Loan, object::Handle)
    address = acquire(object)
    push!(loan.handles, object)
    return address
end

described(::Loan, ::Nothing) = CTensor(C_NULL, 0)
described(loan::Loan, tensor::Tensor) = CTensor(lend!(loan, Ref(CNdTensor(tensor))), ND)

function call_with(loan::Loan, name::Symbol, arguments...)
    GC.@preserve loan begin
        values = Any[]
        for argument in arguments
            push!(values, lend!(loan, argument))
        end
        status = foreign(name, Int32, values...)::Int32
    end
    loan.thrown === nothing || throw(something(loan.thrown))
    status == 0 || throw(last_exception(status, String[text for text in loan.kept if text isa String]))
    return nothing
end

"Calls `tsketch_NAME`, which returns a status."
function call(name::Symbol, arguments...)
    loan, task, boxed = Loan([], Handle[], nothing, nothing), current_task(), Any[arguments...]
    # An interrupt must not unwind the library's frames, so only `report` lets one in.
    disable_sigint() do
        # A callback that yields must resume on its thread, since those frames use thread-local storage.
        sticky, task.sticky = task.sticky, true
        try
            call_with(loan, name, boxed...)
        finally
            foreach(release, loan.handles)
            task.sticky = sticky
        end
    end
end

"Calls a function whose last argument receives a `T`."
function ask(::Type{T}, name::Symbol, arguments...) where {T}
    answer = Ref{T}()
    call(name, arguments..., answer)
    return answer[]
end

"Calls a function whose last argument receives a new object."
function create(kind::Symbol, name::Symbol, arguments...)
    # The finalizer comes before the object, so that no interrupt can fall between the two.
    object = finalizer(release, Handle(kind))
    call(name, arguments..., object.address)
    return object
end

"The library's progress callback. It keeps any exception for `call_with`, and cancels in its place."
function report(fraction::Float64, loan::Loan)
    try
        answer = reenable_sigint() do
            # Other threads cannot collect garbage until this one passes a safepoint.
            GC.safepoint()
            loan.progress === nothing ? nothing : Base.invokelatest(loan.progress, fraction)
        end
        return Int32(answer === false)
    catch exception
        loan.thrown = Some{Any}(exception)
        return Int32(1)
    end
end
