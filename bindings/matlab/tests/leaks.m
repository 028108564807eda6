function answer = leaks(action)
    % LEAKS  Whether each call of ACTION leaves memory allocated.
    %   A leak is at least one block of 32 bytes in every call. Caches and padding move the count too, but
    %   not for long, so growth must last through ever longer runs.
    for calls = [4, 40, 400]
        action();
        before = heap_bytes();
        for repeat = 1:calls
            action();
        end
        answer = heap_bytes() - before >= 16 * calls;
        if ~answer
            return
        end
    end
end
